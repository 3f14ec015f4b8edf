"""Solves trees that are shared among the ranks with few cuts, by Woodbury's identity."""

from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
from petsc4py import PETSc


class SharedTrees:
    """A context for PETSc's preconditioner type "python".

    The matrix is M + U V, where M has each rank's own block and U V the few entries that link the ranks.
    The reverse of a breadth-first order eliminates M from the tips, in linear time.
    """

    def __init__(self) -> None:
        self._factors: Any = None

    def _lay_out(self, matrix: Any) -> None:
        """Find the own `_rows` that have links, and the `_columns` that any rank's links lead to."""
        self._comm, (first, end) = matrix.comm.tompi4py(), matrix.owner_range
        starts, columns, _ = matrix.getValuesCSR()
        foreign = (columns < first) | (columns >= end)
        self._rows = np.unique(np.repeat(np.arange(end - first), np.diff(starts))[foreign]).astype(
            PETSc.IntType
        )
        self._columns = np.unique(np.concatenate(self._comm.allgather(columns[foreign])))
        self._linked = np.flatnonzero(np.isin(self._columns, columns[foreign]))
        self._own = np.flatnonzero((self._columns >= first) & (self._columns < end))
        self._first, self._places = first, self._columns[self._own] - first
        block = matrix.getDiagonalBlock()
        self._right, self._solution = block.createVecs()
        self._factors = PETSc.PC().create(PETSc.COMM_SELF)
        self._factors.setOperators(block)
        self._factors.setType("lu" if end > first else "none")
        self._factors.setFactorOrdering("rcm")
        self._factors.setFactorPivot(zeropivot=1e-100)

    def setUp(self, pc: Any) -> None:
        matrix = pc.getOperators()[1]
        if self._factors is None:
            self._lay_out(matrix)
        self._factors.setUp()
        links = matrix.getValues(self._first + self._rows, self._columns[self._linked])
        links = links.reshape(len(self._rows), len(self._linked))
        by_row = (links != 0).sum(axis=1, keepdims=True) >= (links != 0).sum(axis=0)
        rows, columns = (links * by_row).any(axis=1), (links * ~by_row).any(axis=0)
        u = np.hstack([np.eye(len(links))[:, rows], (links * ~by_row)[:, columns]])
        v = np.zeros((u.shape[1], len(self._columns)))
        v[:, self._linked] = np.vstack([(links * by_row)[rows], np.eye(links.shape[1])[columns]])
        self._responses = np.empty((len(v), self._right.size))
        for response, column in zip(self._responses, u.T, strict=True):
            self._right.zeroEntries()
            self._right.array[self._rows] = column
            self._factors.apply(self._right, self._solution)
            response[:] = self._solution.array_r
        seen = np.zeros_like(v)
        seen[:, self._own] = self._responses[:, self._places]
        parts = self._comm.allgather((v, seen))
        v, seen = map(np.vstack, zip(*parts, strict=True))
        before = sum(len(part[0]) for part in parts[: self._comm.rank])
        try:
            mixing = np.linalg.solve(np.eye(len(v)) + v @ seen.T, v)
        except np.linalg.LinAlgError:  # M alone must do
            mixing = 0 * v
        self._mixing = mixing[before : before + len(self._responses)]

    def apply(self, pc: Any, right: Any, solution: Any) -> None:
        self._right.array[:] = right.array_r
        self._factors.apply(self._right, self._solution)
        alone, at_links = self._solution.array_r, np.zeros(len(self._columns))
        at_links[self._own] = alone[self._places]
        self._comm.Allreduce(MPI.IN_PLACE, at_links)
        np.subtract(alone, self._mixing @ at_links @ self._responses, out=solution.array)
