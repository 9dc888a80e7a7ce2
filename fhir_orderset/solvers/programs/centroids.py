"""K-means centroids, rounded to on lines."""

from dataclasses import replace

import numpy as np

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.solvers.problem import Problem
from fhir_orderset.solvers.threads import one_thread

RESTARTS = 10


def centroid_sets(problem: Problem, seed: int = 0) -> list[OrderSet]:
    """The K-means baseline: for each interval its rounded centroids, with no off lines."""
    return [
        OrderSet(on, (), interval)
        for interval, part in replace(problem, per_interval=True).parts().items()
        for on in centroids(part, seed)
        if on
    ]


def centroids(part: Problem, seed: int) -> list[tuple[int, ...]]:
    """For each of `max_sets` clusters, the allowed items that half or more of its demands need."""
    from scipy.sparse import csr_matrix
    from sklearn.cluster import KMeans

    demands = part.demands
    matrix = csr_matrix(
        (np.ones(len(demands.items)), demands.items, demands.starts), (len(demands), demands.n_items)
    )
    distinct = len({demands[demand].tobytes() for demand in range(len(demands))})
    with one_thread():
        clustering = KMeans(min(part.max_sets, distinct), n_init=RESTARTS, random_state=seed % 2**32)
        labels = clustering.fit_predict(matrix)
    found = []
    for cluster in range(part.max_sets):
        members = demands.take(labels == cluster)
        # Counted again in whole numbers, since the centroid of exactly a half may lie just below it.
        counts = np.bincount(members.items, minlength=demands.n_items)
        counts[list(part.rules.kept_off | part.rules.excluded)] = 0
        commonest = np.argsort(-counts, kind="stable")[: part.rules.max_lines]
        found.append(tuple(sorted(commonest[2 * counts[commonest] >= max(len(members), 1)].tolist())))
    return found
