"""LU factors for the thin matrices of one dimension, by a list of operations that is worked out once.

A general LU spends most of its time on such a matrix in finding its way about. This one takes PETSc's order
and, like PETSc's, does not pivot. The loops are in elimination.c.

Some rows may merely follow the others, as a temperature follows a flow that it does not change. Whenever the
entries show that, the two sets are factorised apart, which takes a fifth of the work.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
from petsc4py import PETSc

from rootfem.solve.native.library import Struct
from rootfem.tabular import Array

_MOST_ROWS = 50_000
_MOST_WORK = 20
"""Multiplications for each row, beyond which a matrix is not thin."""
_KEYED = ("pivots", "lower", "upper", "targets")
"""The arrays of a plan that name entries, each as its row × the number of rows + its column."""
type _Operations = dict[str, Array]


class Elimination:
    """The factors lie row by row, with the entries of each from `starts` and its pivot at `diagonal`."""

    def __init__(self, plans: list[_Operations], rows: Array, columns: Array, following: Array) -> None:
        count = len(following)
        keys = np.sort(np.concatenate([plan[kind] for plan in plans for kind in _KEYED[:3]]))
        keys = keys[np.r_[True, keys[1:] != keys[:-1]]]
        self.starts = np.searchsorted(keys, np.arange(count + 1) * count)
        self.diagonal = np.searchsorted(keys, np.arange(count) * (count + 1)).astype(np.intc)
        self.places = places = np.searchsorted(keys, rows * count + columns)
        """Where each of the matrix's own entries lies."""
        backward, forward = following[columns] > following[rows], following[rows] > following[columns]
        self.struct = Struct(
            "Elimination",
            entries=np.zeros(len(keys)),
            backward=places[backward],
            backward_count=backward.sum(),
            forward=np.c_[rows, columns, places][forward],
            forward_count=forward.sum(),
        )
        for name, plan in zip(("whole", "leading", "following"), plans, strict=False):
            placed = plan | {kind: np.searchsorted(keys, plan[kind]) for kind in _KEYED}
            self.struct.set(**{name: Struct("Operations", rows=len(plan["order"]), **placed)})

    @classmethod
    def of(cls, matrix: Any, ordering: str, following: Array | None = None) -> "Elimination | None":
        """For a serial PETSc matrix, if it is thin. `following` marks the rows that may follow the others."""
        if not 0 < (count := matrix.size[0]) <= _MOST_ROWS:
            return None
        starts, columns = matrix.getRowIJ()
        every = np.arange(count, dtype=columns.dtype)
        if np.median(np.diff(starts)) > 6 or not (whole := _operations(matrix, ordering, every, count)):
            return None
        following, parts = np.zeros(count, bool) if following is None else following, []
        for rows in (every[~following], every[following]) if 0 < following.sum() < count else ():
            chosen = PETSc.IS().createGeneral(rows, matrix.comm)
            if part := _operations(matrix.createSubMatrix(chosen, chosen), "nd", rows, count):
                parts.append(part)
        plans = [whole, *parts] if len(parts) == 2 else [whole]
        return cls(plans, np.repeat(np.arange(count), np.diff(starts)), columns, following)


def _operations(block: Any, ordering: str, rows: Array, count: int) -> _Operations | None:
    """For the block of these `rows`, and of the same columns, in a matrix of `count` rows."""
    starts, columns = block.getRowIJ()
    arrays = np.repeat(rows, np.diff(starts)), rows[columns], rows[block.getOrdering(ordering)[0].indices]
    return _plan(count, *(array.astype(np.intc).tobytes() for array in arrays))


@lru_cache(maxsize=12)
def _plan(count: int, *arrays: bytes) -> _Operations | None:
    rows, columns, order = (np.frombuffer(array, np.intc).tolist() for array in arrays)
    later: list[set[int]] = [set() for _ in range(count)]
    for i, j in zip(rows, columns, strict=True):
        later[i].add(j)
        later[j].add(i)
    level, work = [0] * count, 0
    for i in order:
        later[i].discard(i)
        if (work := work + len(later[i]) ** 2) > _MOST_WORK * len(order):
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
    return {
        "order": np.array(order),
        "degrees": degrees,
        "others": others,
        "pivots": np.array(order) * (count + 1),
        "lower": others * count + pivots,
        "upper": pivots * count + others,
        "targets": np.array([j * count + k for linked in links for j in linked for k in linked], int),
    }
