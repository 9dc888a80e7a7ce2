"""Order sets by the usual ways of mining orders. Each peer tries some thresholds, and none knows of cues."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from mlxtend.frequent_patterns import fpmax
from scipy.sparse import csr_matrix
from sklearn.cluster import KMeans
from sklearn.decomposition import NMF, LatentDirichletAllocation

from fhir_orderset.model.order_set import OrderSet
from fhir_orderset.model.scoring import score
from fhir_orderset.solvers.cued import with_cues
from fhir_orderset.solvers.problem import Problem

Libraries = Iterator[list[OrderSet]]

THRESHOLDS = ((0.7, 0.5), (0.6, 0.4), (0.5, 0.5), (0.5, 0.3), (0.4, 0.25), (0.3, 0.3))
"""From which weight an item is an on line, and an off line."""
SUPPORTS = (0.04, 0.02, 0.01)
MOST_ITEMSETS = 400


def needs(problem: Problem) -> csr_matrix:
    demands = problem.demands
    return csr_matrix(
        (np.ones(len(demands.items)), demands.items, demands.starts), (len(demands), demands.n_items)
    )


def rounded(weights: np.ndarray) -> Libraries:
    for on, off in THRESHOLDS:
        sets = [
            OrderSet.of({int(item): bool(row[item] >= on) for item in np.flatnonzero(row >= off)})
            for row in weights
        ]
        yield [one for one in sets if len(one.lines) > 1]


def topics(model, problem: Problem) -> Libraries:
    """An item's weight is its share of the topic's greatest, or how often the topic's own demands need it."""
    matrix = needs(problem)
    with warnings.catch_warnings(action="ignore"):
        mixes = model.fit_transform(matrix)
    yield from rounded(model.components_ / model.components_.max(axis=1, keepdims=True))
    yield from rounded((matrix.T @ mixes**2 / (mixes**2).sum(axis=0)).T)


def itemsets(problem: Problem, _seed: int) -> Libraries:
    """Maximal frequent itemsets, picked one by one for what each adds at best use."""
    demands, matrix = problem.demands, needs(problem)
    frame = pd.DataFrame(matrix.toarray().astype(bool))
    for support in SUPPORTS:
        mined = fpmax(frame, support)
        worth = mined.support * (mined.itemsets.map(len) - 1)
        left = [
            OrderSet(tuple(sorted(items))) for items in mined.itemsets[worth.nlargest(MOST_ITEMSETS).index]
        ]
        sets: list[OrderSet] = []
        while left and len(sets) < problem.max_sets:
            sets.append(min(left, key=lambda one: score(demands, [*sets, one], problem.costs).workload))
            left.remove(sets[-1])
        yield sets


PEERS: dict[str, Callable[[Problem, int], Libraries]] = {
    "LDA": lambda p, seed: topics(LatentDirichletAllocation(p.max_sets, max_iter=30, random_state=seed), p),
    "NMF": lambda p, seed: topics(NMF(p.max_sets, init="nndsvda", random_state=seed), p),
    "K-means": lambda p, seed: rounded(
        KMeans(p.max_sets, n_init=10, random_state=seed).fit(needs(p)).cluster_centers_
    ),
    "Frequent itemsets": itemsets,
}


def fit_peer(name: str, problem: Problem, seed: int) -> list[OrderSet]:
    """Of the peer's libraries, each given our best cues, the one that does best on these same demands."""
    libraries = [sets for sets in PEERS[name](problem, seed) if sets]
    cued = with_cues([replace(problem, shrink=False)] * len(libraries), libraries, seed)
    return min(cued, key=lambda sets: score(problem.demands, sets, problem.costs, cued=True).workload)
