"""Deals the branches of root systems to the ranks, with few cuts."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from rootfem.processes.root_system.forest import Forest
from rootfem.tabular import Array

_PARTS = 3
"""For each rank. More would be more even, but each cut costs the preconditioner a solve."""


def node_owners(forest: Forest, ranks: int, work: Array) -> Array:
    """From the tips up, a plant is cut at each node that has gathered too much of the nodes' `work`."""
    count, collars = len(forest.nodes), [plant.nodes.start for plant in forest.plants]
    if ranks == 1:
        return np.zeros(count, int)
    ends = np.r_[forest.segments, np.column_stack([np.full(len(collars), count), collars])]
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T.astype(np.int32))), (count + 1, count + 1))
    order, parents = (found.tolist() for found in breadth_first_order(links, count, directed=False))
    sizes, cuts, parts = [*work.tolist(), 0], {count}, list(range(count))
    most = work.sum() / (_PARTS * ranks)
    for node in reversed(order[1:]):
        if sizes[node] > most:
            cuts.add(node)
            sizes[node] = 0
        sizes[parents[node]] += sizes[node]
    for node in order[1:]:
        if parents[node] not in cuts:
            parts[node] = parts[parents[node]]
    part_of = np.unique(parts, return_inverse=True)[1]
    weights = np.bincount(part_of, work)
    owners, loads = np.zeros(len(weights), int), np.zeros(ranks)
    for part in np.argsort(-weights, kind="stable"):
        owners[part] = loads.argmin()
        loads[owners[part]] += weights[part]
    return owners[part_of]
