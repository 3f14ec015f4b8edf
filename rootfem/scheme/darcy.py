"""Darcy's flow along the edges of a mesh. The loop itself is in darcy.c.

From the upper node i to the node j that lies Δz lower, the flow is T × push, where T is minus the entry of
the assembled diffusion matrix. Taking gravity through the same T makes each edge a 1-D problem, which is
monotone wherever T is positive. With Δ for i less j, and K̃ for the mean of the ends' K with its steep
part S taken from above, the push is:

- ΔΦ + Δz K̃ where it is wetter above, which is exact across a front of any steepness;
- K̃ (Δh + Δz) where it drains, with -Δz < Δh < 0, but at most Ki (Δz + Δh/10), so that wetter soil below
  never draws more;
- (ΔΦ/Δh)(Δh + Δz) where water rises.

These join continuously and differ at second order. Uniform flow and rest are both exact.

Obtuse cells, and most cells in anisotropic soil, have backward edges, with T < 0. The scheme is consistent
only with them, so they are treated like the others but for two things:

- They would drain a dry node beside a wet one, so their flow fades out once the drier end's Φ is under a
  sixth of the other's. That is the foot of an unresolved front. Φ counts only up to the air entry, so no
  linear head field is touched, and a node whose head is given needs no such care. Ice at either
  end fades it out too.
- Where K is so steep that its slope exceeds 60 K/Δ, less by the root of the anisotropy, as in nearly
  saturated clay, they take it from below. That is first order, but keeps its transport monotone.

Near rest each edge's flow is T × a conductivity × the difference of the total head. If those conductivities
differ much within an obtuse cell, its backward edge can carry more water up the total head than the others
carry down, and the least disturbance grows. So there all of the cell's edges take one conductivity, as plain
finite elements do, and the cell can then only even out the total head. That rule is in cells.c. It fades out
as the gradient of the total head rises from 0.5 to 0.9, so fronts and free drainage are not touched.

Hysteretic soil has no one Φ. Its push is that of the main drying curve, times the ends' summed K over their
summed K on that curve. This is of second order too. The wetting curve would serve a sharp wetting front
better, but the flow could then fall as its source gets wetter. Frozen soil is treated alike, with the push of
its liquid water.
"""

import copy
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.laws import CONDUCTIVITY, POTENTIAL, STEEP, SoilLaws
from rootfem.solve.laws import Nodal
from rootfem.solve.native.library import Struct
from rootfem.solve.terms import Compiled, Nonlinear
from rootfem.tabular import Array

_STEEPEST = 60.0


@dataclass(frozen=True)
class EdgeLaw:
    """For each material: Φ at the air entry and S where K becomes too steep, or else α for Gardner media.

    Their steady flow takes the push of Scharfetter and Gummel (1969): linear, and exact along an edge.
    Where any soil is hysteretic or may freeze, `partners` has the site that gives each site its push.
    """

    wettest: list[float] | None = None
    steepest: list[float] | None = None
    alpha: list[float] | None = None
    partners: Array | None = None
    freezes: bool = False

    @classmethod
    def of(cls, curves: SoilCurves, laws: SoilLaws | None = None) -> "EdgeLaw":
        wettest, steepest = [], []
        for fields, ratio in zip(curves.fields, curves.anisotropy, strict=True):
            most = _STEEPEST / math.sqrt(max(ratio, 1 / ratio))
            k, potential = fields[CONDUCTIVITY], fields[POTENTIAL]
            steep = (np.diff(k) * curves.cell_height > most * np.diff(potential)) & (k[1:] > 1e-3 * k[-1])
            wettest.append(float(potential[np.argmax(k == k[-1])]))
            steepest.append(float(fields[STEEP, steep.argmax()]) if steep.any() else np.inf)
        partners = laws.pushing_sites() if laws and (curves.wetting or laws.has_liquid_sites) else None
        return cls(wettest, steepest, None, partners, bool(laws and laws.has_liquid_sites))


@dataclass(frozen=True)
class ObtuseSimplices:
    """Obtuse simplices, with their `sites` from the top down, and what each adds to its edges' conductance.

    One cannot carry water up the total head while its least K is over `margin` times its greatest. `height`
    is that of each corner above their mean. `node_of` has each site's node.
    """

    sites: Array
    node_of: Array
    conductance: Array
    margin: Array
    height: Array


def pairs(corners: int) -> Array:
    """The upper and the lower corner of each edge of a simplex."""
    return np.array(list(itertools.combinations(range(corners), 2))).T


class EdgeFlow(Compiled):
    """`nodes` and `sites` have the shape (2, edges), with the upper end first.

    `held` marks the sites whose heads are given. Only backward edges need it, and not in Gardner media.
    """

    _original: "EdgeFlow"
    has_cross_slopes = True

    def __init__(
        self,
        nodes: Array,
        sites: Array,
        conductance: Array,
        drop: Array,
        materials: Array,
        law: EdgeLaw,
        held: Array | None = None,
        cells: ObtuseSimplices | None = None,
    ) -> None:
        if law.alpha is not None:
            half = np.maximum(np.take(law.alpha, materials) * drop / 2, 1e-300)
            shape = wettest = np.where(half < 1e-3, half / 3, 1 / np.tanh(half) - 1 / half) / 2
        elif cells is not None or (conductance < 0).any():
            assert held is not None
            shape, wettest = (np.take(np.array(values), materials) for values in (law.steepest, law.wettest))
        else:
            shape = wettest = np.empty(0)
        self.nodes = np.ascontiguousarray(nodes, dtype=np.intc)
        self.sites = (
            self.nodes if np.array_equal(nodes, sites) else np.ascontiguousarray(sites, dtype=np.intc)
        )
        self.conductance, self.drop = conductance, drop
        struct = Struct(
            "EdgeFlow",
            edges=len(drop),
            plain=not len(shape) and law.partners is None,
            gardner=law.alpha is not None,
            freezes=law.freezes,
            node=self.nodes,
            site=self.sites,
            held=held,
            partner=law.partners,
            conductance=conductance,
            drop=drop,
            shape=shape,
            wettest=wettest,
        )
        self._spare = np.empty((2, 2, 0), np.intc)
        if cells is not None:
            self._add_cells(struct, cells)
        super().__init__("edge_flow", struct, 4 * (len(drop) + struct.c.spare))

    def _add_cells(self, struct: Struct, cells: ObtuseSimplices) -> None:
        """A cell's edge that carries no flow on this rank gets a spare place in the Jacobian."""
        count, size = len(self.drop), np.int64(len(cells.node_of))
        own = np.r_[self.sites[0] * size + self.sites[1], size**2]
        order, (upper, lower) = np.argsort(own), pairs(cells.sites.shape[1])
        keys = cells.sites[:, upper] * size + cells.sites[:, lower]
        edges = order[np.searchsorted(own[order], keys)]
        lacking = own[edges] != keys
        spare, places = np.unique(keys[lacking], return_inverse=True)
        edges[lacking], ends = count + places, np.array(np.divmod(spare, size))
        self._spare = np.array([cells.node_of[ends], ends], np.intc)
        struct.set(
            cells=len(keys),
            corners=cells.sites.shape[1],
            spare=len(spare),
            cell_site=cells.sites,
            cell_edge=edges,
            cell_conductance=cells.conductance,
            margin=cells.margin,
            height=cells.height,
            pushes=np.zeros(3 * count + 1),
        )

    def itemised(self) -> "EdgeFlow":
        """The same term, which adds each edge's flow to a place of its own, and uses one more as a dump."""
        count, twin = len(self.drop), copy.copy(self)
        twin.struct, twin._original = Struct("EdgeFlow"), self
        twin.struct.c[0] = self.struct.c[0]
        twin.struct.set(node=np.array([np.arange(count), np.full(count, count)]), spare=0, itemised=True)
        return twin

    def pattern(self) -> tuple[Array, Array]:
        nodes, sites = np.hstack([self.nodes, self._spare[0]]), np.hstack([self.sites, self._spare[1]])
        return np.repeat(nodes, 2, axis=0).ravel(), np.tile(sites.ravel(), 2)


class RemadeFlow(Nonlinear):
    """The flow on a moving mesh, whose edges may turn over. `current` is what `make` last gave."""

    def __init__(self, make: Callable[[], EdgeFlow]) -> None:
        self._make = make
        self._keys = np.unique(self._keys_of(make()))
        self.remake()

    @staticmethod
    def _keys_of(flow: EdgeFlow) -> Array:
        rows, sites = flow.pattern()
        return rows.astype(np.int64) << 32 | sites

    def remake(self) -> None:
        self.current = self._make()
        self._places = np.searchsorted(self._keys, self._keys_of(self.current))

    def pattern(self) -> tuple[Array, Array]:
        return self._keys >> 32, self._keys & (2**32 - 1)

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        return self.current.add_residual(nodal, residual)

    def jacobian(self, nodal: Nodal) -> Array:
        return np.bincount(self._places, self.current.out, len(self._keys))


def pushes(sites: Array, drop: Array, materials: Array, law: EdgeLaw) -> Callable[[Nodal], Array]:
    """What gives the flow along these edges, at unit conductance."""
    count = len(drop)
    ends = np.array([np.arange(count), np.full(count, count)])
    term = EdgeFlow(ends, sites, np.ones(count), drop, materials, law)

    def read(nodal: Nodal) -> Array:
        term.add_residual(nodal, flows := np.zeros(count + 1))
        return flows[:-1]

    return read
