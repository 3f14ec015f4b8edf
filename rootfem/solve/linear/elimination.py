"""LU factors for the thin matrices of one dimension, by a list of operations that is worked out once.

A general LU spends most of its time on such a matrix in finding its way about. This one takes PETSc's order
and, like PETSc's, does not pivot. The loops are in elimination.c.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from rootfem.solve.native.library import Struct
from rootfem.tabular import Array

_MOST_ROWS = 50_000
_MOST_WORK = 20
"""Multiplications for each row, beyond which a matrix is not thin."""


class Elimination:
    """The factors lie row by row, with the entries of each from `starts` and its pivot at `diagonal`."""

    def __init__(self, plan: dict[str, Array], starts: Array, columns: Array) -> None:
        plan = dict(plan)
        keys, self.starts, self.diagonal = plan.pop("keys"), plan.pop("starts"), plan.pop("diagonal")
        count = len(self.diagonal)
        self.places = np.searchsorted(keys, np.repeat(np.arange(count), np.diff(starts)) * count + columns)
        """Where each of the matrix's own entries lies."""
        self.struct = Struct("Elimination", rows=count, entries=np.zeros(len(keys)), **plan)

    @classmethod
    def of(cls, matrix: Any, ordering: str) -> "Elimination | None":
        """For a serial PETSc matrix, if it is thin."""
        if not 0 < matrix.size[0] <= _MOST_ROWS:
            return None
        starts, indices = matrix.getRowIJ()
        if np.median(np.diff(starts)) > 6:
            return None
        arrays = starts, indices, matrix.getOrdering(ordering)[0].indices
        plan = _plan(*(array.astype(np.intc).tobytes() for array in arrays))
        return None if plan is None else cls(plan, starts, indices)


@lru_cache(maxsize=4)
def _plan(*arrays: bytes) -> dict[str, Array] | None:
    starts, indices, order = (np.frombuffer(array, np.intc).tolist() for array in arrays)
    count = len(order)
    later = [set(indices[starts[i] : starts[i + 1]]) for i in range(count)]
    for i, linked in enumerate(later):
        for j in linked - {i}:
            later[j].add(i)
    level, work = [0] * count, 0
    for i in order:
        later[i].discard(i)
        if (work := work + len(later[i]) ** 2) > _MOST_WORK * count:
            return None
        for j in later[i]:
            later[j] |= later[i]
            later[j].discard(i)
            level[j] = max(level[j], level[i] + 1)
    # Rows of one level do not wait for each other, so the processor can work on several at once.
    order.sort(key=lambda i: (level[i], len(later[i])))
    links = [sorted(later[i]) for i in order]
    degrees = np.array([len(linked) for linked in links])
    others, pivots = np.array([j for linked in links for j in linked], int), np.repeat(order, degrees)
    own = np.arange(count) * (count + 1)
    lower, upper = others * count + pivots, pivots * count + others
    keys = np.sort(np.r_[own, lower, upper])
    targets = [j * count + k for linked in links for j in linked for k in linked]
    keyed = {"diagonal": own, "pivots": own[order], "lower": lower, "upper": upper, "targets": targets}
    places = {name: np.searchsorted(keys, wanted) for name, wanted in keyed.items()}
    plan = places | {"order": np.array(order), "degrees": degrees, "others": others}
    plan["starts"] = np.searchsorted(keys, np.arange(count + 1) * count)
    return {name: array.astype(np.intc) for name, array in plan.items()} | {"keys": keys}
