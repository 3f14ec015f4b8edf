"""Estimates how far the mesh resolves a field that the water carries, such as a concentration.

The measure is the difference between a value and its mean over the neighbouring nodes, as the consistent mass
matrix weighs them: about h²c''/6. Its root mean square over the soil and the run is set against that of the
field about its own mean. benchmarks/solutes.py tests it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import ufl

from rootfem import forms
from rootfem.scheme.medium import Medium
from rootfem.solve.assembly import assemble_matrix, with_ghosts
from rootfem.solve.layout import Block, Layout
from rootfem.tabular import Array


class Resolution:
    """`indicator` has the unresolved square so far of each of the `names`, at the soil's own nodes.

    These are the first `owned` rows of the `layout`. `key` names its arrays in a checkpoint.
    """

    quantity = "values"
    """What messages call the fields."""
    _level = 0.9999
    """The share of a field's mean square that is put down to its level. The rest counts as its spread."""

    def __init__(self, names: Sequence[str], key: str, layout: Layout, owned: int) -> None:
        self._names, self._key, self._layout = names, f"error_{key}", layout
        self.indicator, self._sums = np.zeros((len(names), owned)), np.zeros((len(names), 2))

    def _fields(self) -> Iterator[tuple[Array, Array, Array]]:
        """Of each: the nodes' weights, its values, and their differences from their neighbours' mean."""
        raise NotImplementedError

    def totals(self) -> list[dict[str, float]]:
        """The lines of each one's balance."""
        raise NotImplementedError

    def sample(self, span: float) -> None:
        for (weights, c, bend), indicator, sums in zip(
            self._fields(), self.indicator, self._sums, strict=True
        ):
            square = weights * bend**2
            terms = square, weights, weights * c, weights * c * c
            rough, whole, amount, power = self._layout.sum([term.sum() for term in terms])
            indicator += span * square
            sums += span * rough, span * (power - self._level * amount**2 / whole)

    def errors(self) -> dict[str, float]:
        """Of each one's values, as a share of their spread."""
        shares = (math.sqrt(rough / (spread + 1e-300)) for rough, spread in self._sums.tolist())
        return dict(zip(self._names, shares, strict=True))

    def shares(self) -> Array:
        """Each own node's share of the indicator, times the error that it causes."""
        weights = np.array(list(self.errors().values())) / (self._sums[:, 0] + 1e-300)
        return weights @ self.indicator

    def checkpoint(self) -> dict[str, Array]:
        others = np.zeros(self._layout.owned - self.indicator.shape[1])
        rows = [self._layout.export(np.r_[row, others]) for row in self.indicator]
        return {f"{self._key}_rows": np.array(rows), f"{self._key}_sums": self._sums.copy()}

    def restore(self, saved: Mapping[str, Array]) -> None:
        self._sums[:] = saved[f"{self._key}_sums"]
        owned = self.indicator.shape[1]
        self.indicator[:] = [self._layout.restore(row)[:owned] for row in saved[f"{self._key}_rows"]]


class NodalResolution(Resolution):
    """Of a field whose `values` at the mesh's nodes are of an element of this `degree`.

    Bends under `scale` do not count, and `lines` gives the field's balance.
    """

    def __init__(
        self,
        name: str,
        key: str,
        values: Callable[[], Array],
        medium: Medium,
        scale: float,
        lines: Callable[[], dict[str, float]],
        degree: int = 1,
    ) -> None:
        domain, self._values, self._lines, self._scale, self._degree = (
            medium.domain,
            values,
            lines,
            scale,
            degree,
        )
        trial, test = ufl.TrialFunction(domain.space), ufl.TestFunction(domain.space)
        self._mass = mass = assemble_matrix(forms.storage(trial, test) * domain.dx)
        self._volumes = np.bincount(mass.rows, mass.values, domain.owned)
        layout = Layout(domain.comm, {"soil": Block(mass.index_map, domain.node_ids[: domain.owned])})
        super().__init__([name], key, layout, domain.owned)

    def _fields(self) -> Iterator[tuple[Array, Array, Array]]:
        mass, owned = self._mass, len(self._volumes)
        values = with_ghosts(mass.index_map, self._values())
        bend = np.bincount(mass.rows, mass.values * (values[mass.rows] - values[mass.columns]), owned)
        bend *= np.abs(bend) > self._scale * self._volumes
        yield self._volumes, values[:owned], bend / self._volumes / self._degree**2

    def totals(self) -> list[dict[str, float]]:
        return [self._lines()]
