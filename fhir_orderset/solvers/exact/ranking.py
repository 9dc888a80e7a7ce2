"""Order statistics for the kernels. NumPy's own take Numba many seconds to compile."""

from fhir_orderset.runtime.compiling import kernel
from fhir_orderset.solvers.exact.pairs import Ints


@kernel
def put_largest_first(values: Ints, length: int, count: int) -> int:
    """Reorders `values[:length]` so that the `count` largest lead, and returns the least of those."""
    low, high = 0, length - 1
    while low < high:
        pivot, left, right = values[count - 1], low, high
        while left <= right:
            while values[left] > pivot:
                left += 1
            while values[right] < pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < count - 1:
            low = left
        if left > count - 1:
            high = right
    return int(values[count - 1])


@kernel
def line_price(earnings: Ints, length: int, room: int) -> int:
    """What a line must earn where only `room` fit: as much as the best one left out. Reorders them."""
    return max(0, put_largest_first(earnings, length, room + 1)) if length > room else 0
