"""A plant whose roots share one head, and the steady-rate closure of the flow to them."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.plants.densities import profile_edges
from rootfem.physics.plants.roots import HydraulicRoots
from rootfem.processes.base import SoilView, SoilWater
from rootfem.processes.uptake.collar import Stand
from rootfem.processes.uptake.rooting_depth import living_shares
from rootfem.processes.uptake.salt import Salt
from rootfem.processes.uptake.sink import TRANSPIRATION
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.laws import HEAD
from rootfem.scheme.quadrature import Quadrature
from rootfem.scheme.stress import DRIEST_UPTAKE
from rootfem.solve.assembly import largest
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block
from rootfem.solve.native.library import Struct, doubles, library
from rootfem.solve.terms import Compiled, Stage
from rootfem.tabular import Array


class Plant(Stand):
    """The sites that hold roots, and the one root head. A subclass says how water reaches that head."""

    roots: HydraulicRoots

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        blocks, medium, roots = super().place(soil), self.medium, self.roots
        given, columns = roots.length_density, []
        by_material = Quadrature(medium).by_material(
            "roots.length_density",
            lambda depth, x: given(depth) if callable(given) else given,
            profile_edges(given),
        )
        for m, lengths in enumerate(by_material):
            nodes = np.flatnonzero(lengths > 1e-9 * medium.volumes[m][: len(lengths)])
            columns.append((nodes, np.full(len(nodes), m), lengths[nodes], medium.volumes[m][nodes]))
        self.nodes, self.materials, self.lengths, self.volumes = map(
            np.concatenate, zip(*columns, strict=True)
        )
        if not self.comm.allreduce(len(self.nodes)):
            raise InputError("roots.length_density", "is zero all over the mesh.")
        self.half_distance = np.sqrt(self.volumes / (np.pi * self.lengths))
        if largest(self.comm, roots.radius / self.half_distance) > 0.9:
            raise InputError(
                "roots.length_density", "is so high that roots of this radius leave no soil between them."
            )
        self.across = self._across()
        self.alive = np.ones(len(self.nodes))
        """The share of each site's roots that lie above the rooting depth."""
        return blocks

    def attach(self, soil: SoilWater) -> None:
        builder, curves = soil.builder, soil.curves
        self._walls = curves.for_wall(self.medium.materials)
        sites = np.concatenate(
            [builder.laws.attach(builder.layout.index["root"], one) for one in self._walls]
        )
        self._root_sites = sites[self.materials]
        super().attach(soil)
        self._limit = float(builder.laws.unknown_at(sites[:1], max(self.roots.limit_head, DRIEST_UPTAKE))[0])
        builder.followers.append(self._follow_soil)

    def _follow_soil(self, target: Array) -> None:
        """Bring back a root that would draw several times the demand, or nothing although it could meet it.

        It strays when the soil's update is limited and its own is not, or when few sites were open.
        """
        layout, knots = self.builder.layout, self._walls[0].knots
        own, soil = layout.own("root"), (self.inflow.struct.c, doubles(target))

        def drawn(root: float) -> float:
            return library().root_draw(*soil, min(max(root, knots[0]), knots[-1]))

        (low, demand), high = layout.sum([sum(target[own].tolist()), self._supply.total]), knots[-1]
        demand += 3e-7 * self._area  # with none at all, the search would run up to the last knot
        flow, spare = drawn(low), 2.0
        # Under salt the draw is a staircase, as one site after another opens. Newton's method cycles on it.
        stepped = self._osmotic and self.roots.stomata is None and abs(flow - demand) > 0.01 * demand
        if (flow == 0 or stepped) and demand > 6e-7 * self._area and drawn(self._limit) > demand:
            low, spare = self._limit, 1.001
        elif not flow > spare * demand:
            return
        for _ in range(60):
            middle = np.sqrt(low * high) if low > 0 else max(low, 1e-30 * high)
            if (flow := drawn(middle)) < demand:
                high = middle
            else:
                low = middle
                if flow < spare * demand:
                    break
        target[own] = low

    def connect(self, sites: Array, conductance: Array, rows: Sequence[Array]) -> None:
        """Let water flow from each of the sites to the root. It leaves each of the sets of `rows`.

        The `conductance` is that for a factor of 1 on K.
        """
        self.inflow = _RootInflow(
            self.builder,
            sites,
            self._root_sites,
            conductance,
            rows,
            self._root,
            self.roots.hydraulic_lift,
        )
        self.builder.terms.append(self.inflow)
        self._full = conductance
        self.rescale()
        if self.roots.depth is not None:
            self._follow_depth(self.builder.follow("roots.depth", self.roots.depth, 0))

    def _follow_depth(self, depth: Callable[[Stage], float]) -> None:
        shares, last = (
            living_shares(self.medium, self.roots, self.materials, self.nodes, self.lengths),
            [np.nan],
        )

        def update(stage: Stage) -> None:
            if (reach := depth(stage)) != last[0]:
                last[0], self.alive = reach, shares(reach)
                self.rescale()

        update(Stage(0.0))
        self.builder.before_stage.append(update)

    def root_lengths(self, time: float) -> Array:
        return self.lengths * self.alive

    def rescale(self) -> None:
        self.inflow.conductance[:] = self._full * self.across * self.alive * self.salt_factor
        self.inflow.osmotic[:] = self.osmotic_head

    def feel_salt(self, salt: Salt) -> None:
        """The salt that a site leaves behind within a step acts as a resistance behind its wall."""
        super().feel_salt(salt)
        if not self._osmotic:
            return
        salt.taken = lambda: np.bincount(self.nodes, self.inflow.flow, self.medium.domain.owned)
        self.inflow.struct.set(osmotic_conductance=(conductance := np.ones(len(self.nodes))))

        def update(stage: Stage) -> None:
            resistance, sink = (values[self.nodes] for values in salt.response(stage))
            self.inflow.osmotic[:] = self.osmotic_head = self.osmotic_head + resistance * sink
            conductance[:] = self.volumes / np.maximum(resistance, 1e-12)

        update(Stage(0.0))
        self.builder.before_stage.append(update)

    def assembled(self, soil: SoilWater) -> None:
        own, s, heads = self.builder.layout.own("root"), soil.start, soil.heads
        head = max(largest(self.comm, heads[self.nodes] + self.inflow.osmotic), self.roots.limit_head)
        s[own] = self.builder.laws.unknown_at(own, head)

    def root_head(self, nodal: Nodal) -> float:
        head = float(nodal.values[HEAD, self._root])
        if self.roots.hydraulic_lift:
            return head
        # With no flow, any head above the wettest soil's solves the equations, and that one is meant.
        wettest = largest(self.comm, nodal.values[HEAD, self.inflow.sites] + self.inflow.osmotic)
        return min(head, max(wettest, self.roots.limit_head))


class SteadyRate(Plant):
    """Each root draws on its cylinder of soil as if it all dried at one rate (de Jong van Lier et al. 2008).

    Φ then has a known radial shape. Its mean over the cylinder is taken to be Φ at the soil's own head.
    """

    def attach(self, soil: SoilWater) -> None:
        super().attach(soil)
        conductance = steady_rate(self.lengths, self.half_distance, self.roots.radius)
        self.connect(self.sites, conductance, [self.rows])


def steady_rate(lengths: Array, half_distance: Array, radius: Array | float) -> Array:
    """The flow to these lengths of root, for a unit of Φ between their cylinders' mean and their walls."""
    square = (half_distance / radius) ** 2
    mean_rise = square / (square - 1) * (square * np.log(square) / (square - 1) - 1) / 2 - 0.25
    return 2 * np.pi * lengths / mean_rise


class _RootInflow(Compiled):
    """conductance × (Φ at a site - Φ at the root's head), and never negative unless `both_ways`.

    A root that is wetter than all its soil would have no say in any equation. So its own equation, and no
    other, then has it lose water to the nearest site, which brings it down to where it can draw.
    With an `osmotic` head, each wall has a head of its own, behind a further conductance. The loop is in
    roots.c.
    """

    account, has_cross_slopes = TRANSPIRATION, True

    def __init__(
        self,
        builder: SystemBuilder,
        sites: Array,
        root_sites: Array,
        conductance: Array,
        rows: Sequence[Array],
        root: int,
        both_ways: bool,
    ) -> None:
        self.sites, self._ends = sites, np.array([sites, root_sites])
        self._rows = np.array([*rows, np.full(len(sites), root)])
        self.conductance, (self.flow, self.osmotic) = np.array(conductance, float), np.zeros((2, len(sites)))
        struct = Struct(
            "RootInflow",
            layout=builder.layout.struct,
            laws=builder.laws._struct,
            last=np.full(len(sites), -1),
            count=len(sites),
            sets=len(rows),
            root=root,
            both_ways=both_ways,
            sites=sites,
            root_sites=root_sites,
            rows=self._rows,
            conductance=self.conductance,
            osmotic=self.osmotic,
            flow=self.flow,
        )
        super().__init__("root_inflow", struct, 2 * self._rows.size)

    def pattern(self) -> tuple[Array, Array]:
        return np.repeat(self._rows, 2, axis=0).ravel(), np.tile(self._ends.ravel(), len(self._rows))
