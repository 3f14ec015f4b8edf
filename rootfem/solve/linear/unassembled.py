"""Linear terms that are cheaper to multiply by than to assemble, and the Jacobian that includes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rootfem.solve.laws import VALUE, Nodal
from rootfem.solve.system import System
from rootfem.solve.terms import Linear, Nonlinear
from rootfem.tabular import Array


class Unassembled(Nonlinear):
    """It is linear in the field VALUE, and has no account. No preconditioner sees it, so it should be weak.

    A direct solver takes its `entries` instead.
    """

    def add_product(self, values: Array, rows: Array) -> None:
        """Add the term, at these local `values`, to those of the owned `rows` that are never held."""
        raise NotImplementedError

    def entries(self) -> Sequence[Linear]:
        raise NotImplementedError

    def pattern(self) -> tuple[Array, Array]:
        return np.empty(0, int), np.empty(0, int)

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        self.add_product(nodal.values[VALUE, : len(residual)], residual)
        return 0.0

    def jacobian(self, nodal: Nodal) -> Array:
        return self.out


class WholeJacobian:
    """A context for PETSc's matrix type "python": the `assembled` matrix, plus the slopes of the `terms`."""

    def __init__(self, system: System, assembled: Any, terms: Sequence[Unassembled]) -> None:
        self._system, self._assembled, self._terms = system, assembled, terms

    def mult(self, matrix: Any, x: Any, y: Any) -> None:
        layout = self._system.layout
        changes = layout.spread(x.array_r) * self._system.nodal.slopes[VALUE, : layout.size]
        self._assembled.mult(x, y)
        with y as rows:
            for term in self._terms:
                term.add_product(changes, rows)
