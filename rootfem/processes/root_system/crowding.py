"""The drop in Φ that each wall of a root system owes to the uptake of the walls around it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from rootfem.scheme.laws import HEAD
from rootfem.solve.linear.unassembled import Unassembled
from rootfem.solve.terms import Linear
from rootfem.tabular import Array


class Crowding(Unassembled):
    """The entries of C between walls, as a `resistance`, in the rows of this rank's `own` walls.

    `Network` has the equations. The share `outer` of each row is met by the `supplies` to the sleeves, and
    the rest by the flows through the `walls`. `inflows()` is the matrix that gives those from the local
    heads. It changes if the plant `grows`, but keeps its pattern.
    """

    def __init__(
        self,
        resistance: sparse.csr_array,
        own: Array,
        outer: Array,
        supplies: Array,
        walls: Array,
        inflows: Callable[[], sparse.csr_array],
        grows: bool,
    ) -> None:
        self._resistance, self._outer, self._supplies = resistance, outer[own], supplies
        self._supply_rows, self._wall_rows = supplies[own], walls[own]
        self._inflows, self._grows = inflows, grows

    def add_product(self, values: Array, rows: Array) -> None:
        rows[self._supply_rows] += self._outer * (self._resistance @ values[self._supplies])
        rows[self._wall_rows] += (1 - self._outer) * (self._resistance @ (self._inflows() @ values))

    def entries(self) -> list[Linear]:
        c, first = self._resistance.tocoo(), self._inflows()
        numbered = sparse.csr_array((np.arange(first.nnz), first.indices, first.indptr), first.shape)
        pairs = numbered[c.col].tocoo()
        rows, weights = self._wall_rows[c.row[pairs.row]], ((1 - self._outer[c.row]) * c.data)[pairs.row]
        return [
            Linear(self._supply_rows[c.row], self._supplies[c.col], HEAD, self._outer[c.row] * c.data),
            Linear(rows, pairs.col, HEAD, weights, lambda stage: self._inflows().data[pairs.data])
            if self._grows
            else Linear(rows, pairs.col, HEAD, weights * first.data[pairs.data]),
        ]
