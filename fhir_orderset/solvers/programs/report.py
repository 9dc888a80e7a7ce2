"""What is known of a program while it is solved."""

from dataclasses import dataclass

from fhir_orderset.model.order_set import OrderSet


@dataclass(frozen=True)
class Report:
    """The solver's best so far. Workloads are in scaled units."""

    sets: list[OrderSet] | None = None
    objective: int | None = None
    """The workload of the sets as the program uses them, which before the optimum may not be the best use."""
    bound: int | None = None
    stopped: str = ""
    """Empty while solving goes on."""
