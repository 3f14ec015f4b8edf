"""A stand of like plants, reduced to the conductance of one's root system in each layer of soil."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.geometry.roots.pipes import Layers, Pipes, RootProfile
from rootfem.physics.boundaries import DRIEST_HEAD
from rootfem.physics.forcing import Season
from rootfem.physics.plants.roots import UpscaledRoots
from rootfem.processes.base import RunState, SoilView, SoilWater
from rootfem.processes.uptake.collar import Stand
from rootfem.processes.uptake.plant import steady_rate
from rootfem.processes.uptake.sink import TRANSPIRATION
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.laws import HEAD
from rootfem.scheme.quadrature import Quadrature
from rootfem.solve.assembly import largest
from rootfem.solve.laws import FIELDS, Curve, Nodal, NodalLaws
from rootfem.solve.layout import Block
from rootfem.solve.native.library import Struct
from rootfem.solve.terms import Compiled, Pivots, Stage
from rootfem.tabular import LENGTH, NONE, Array, Columns, Quantities

_AGE_STEP = 0.25
"""A growing plant is solved at ages this many days apart, and its conductances are linear between them."""
_BLUR = 1.0
"""The error in a thirsty plant's uptake, over the share by which the mesh raises ∫√L."""


def first_age(roots: UpscaledRoots, pipes: Pipes, seasons: Sequence[Season]) -> float:
    """The plant's age at time 0, or at each planting."""
    if roots.age is not None:
        return roots.age
    return 0.0 if seasons and roots.growing else float(pipes.appears.max())


class Upscaled(Stand):
    """Water crosses the soil around the roots and then the root system, in series (Vanderborght et al. 2023):

        2π L (Φ(h) - Φ(w)) / G  =  Krs SUF / (A Δz) × (w + z - the collar's total head)

    in each volume of soil. w is the head at the root wall, and the left side is that of SteadyRate.
    With a crop's `seasons`, the plant stands only during each, and its age counts from planting.
    """

    roots: UpscaledRoots

    def __init__(self, roots: UpscaledRoots, pipes: Pipes, seasons: Sequence[Season]) -> None:
        super().__init__(roots)
        self._pipes, self._seasons, self._age = pipes, seasons, first_age(roots, pipes, seasons)

    def evenly(self) -> "Upscaled":
        """The same roots, spread evenly over the ground."""
        return Upscaled(self.roots, self._pipes, self._seasons)

    def place(self, soil: SoilView) -> Mapping[str, Block]:
        blocks, medium, domain = super().place(soil), soil.medium, soil.domain
        roots, pipes = self.roots, self._pipes
        self._depths = domain.surface.depth(domain.points)[domain.cells]
        self._bottom = largest(self.comm, self._depths)
        self._layers = Layers(pipes, roots.layer_thickness, self._bottom)
        self._quadrature = Quadrature(medium)
        self._profile, self._at_age = lru_cache(4)(self._layers.profile), lru_cache(4)(self._conductances)

        self._oldest = oldest = max(self._age, float(pipes.appears.max())) if roots.growing else self._age
        self._check_plant(oldest, pipes)
        self.materials, self.nodes = np.nonzero(self._spread(self._profile(oldest).length))
        self.volumes = np.array(medium.volumes)[self.materials, self.nodes]
        self.across = self._across()
        self._scale = self._at_age(oldest)[1]
        # On uneven ground, the collar that the plants share is at their mean height.
        points, volume = domain.points[: domain.owned], medium.volume[: domain.owned]
        lengths = np.bincount(self.nodes, self._at_age(oldest)[0], len(volume))
        sums = self.comm.allreduce(np.array([lengths @ domain.surface.height(points[:, :-1]), lengths.sum()]))
        self._rise = points[self.nodes, -1] - (sums[0] / sums[1] + roots.architecture.collar[2])
        return blocks

    def _check_plant(self, age: float, pipes: Pipes) -> None:
        above, below = self._layers.outside(age)
        if not pipes.absorbing(age).any() and age < pipes.appears.min():
            raise InputError("roots.age", f"is before the first root emerges, at {pipes.appears.min():g} d.")
        if above + below > 1 - 1e-9:
            z = pipes.whole.collar[2]
            raise InputError(
                "roots.architecture",
                f"lies outside the soil: its collar is at z = {z:.4g} cm, and the ground at 0. Set `collar`.",
            )
        if not self._profile(age).conductance.any() and not self.roots.growing:
            raise InputError("roots.radial_conductivity", "is zero for every root in the soil.")
        for share, where in ((above, "above the ground"), (below, "below the bottom of the soil")):
            if share > 1e-3:
                warn(f"{100 * share:.2g}% of the root length lies {where}, and takes no water.")

    def _spread(self, by_layer: Array) -> Array:
        """One plant's amount in each layer, as the whole stand's by material and own node.

        Each cell takes the mean over its depths, and the whole is scaled to keep the sum on any mesh.
        """
        edges, top, bottom = self._layers.edges, self._depths.min(axis=1), self._depths.max(axis=1)
        # Summed from below, where the amounts are least and would otherwise be lost to rounding.
        deeper = np.r_[np.cumsum(by_layer[::-1])[::-1], 0.0]
        within = np.maximum(np.interp(top, edges, deeper) - np.interp(bottom, edges, deeper), 0)
        means = within / np.maximum(bottom - top, 1e-300)
        amounts = np.array([self._quadrature.integrate_cells(means, m) for m in self.medium.materials])
        total = self.comm.allreduce(amounts.sum())
        return amounts * (total and by_layer.sum() * self._area / self.roots.plant_area / total)

    def _at_sites(self, by_layer: Array) -> Array:
        return self._spread(by_layer)[self.materials, self.nodes]

    def _conductances(self, age: float) -> Array:
        """At each site: the root length, and the conductances of the roots and of the soil around them."""
        profile, edges = self._profile(age), self._layers.edges
        rooted, soil = profile.length > 0, np.zeros(len(profile.length))
        lengths, radius = profile.length[rooted], profile.radius[rooted]
        half_distance = np.sqrt(self.roots.plant_area * np.diff(edges)[rooted] / (np.pi * lengths))
        if np.any(crowded := radius > 0.9 * half_distance):
            depth = edges[:-1][rooted][crowded][0]
            raise InputError(
                "roots.plant_area", f"is so small that the roots leave no soil at a depth of {depth:g} cm."
            )
        soil[rooted] = steady_rate(lengths, half_distance, radius)
        by_layer = profile.length, profile.conductance, soil
        return np.array([self._at_sites(one) for one in by_layer])

    def _ages(self, time: float) -> list[tuple[float, float]]:
        """The ages whose plants, with these weights, make up that of a time. In fallow there are none."""
        if self._seasons:
            time = max(time * (1 - 1e-14), 1e-300)
            since = [time - one.planting for one in self._seasons if one.planting < time <= one.harvest]
            if not since:
                return []
            time = since[0]
        steps, share = divmod(time / _AGE_STEP if self.roots.growing else 0.0, 1)
        weights = [(self._age + _AGE_STEP * steps, 1 - share), (self._age + _AGE_STEP * (steps + 1), share)]
        return [(age, weight) for age, weight in weights if weight]

    def _by_layer(self, time: float) -> RootProfile:
        total = np.zeros((3, len(self._layers.edges) - 1))
        for age, weight in self._ages(time):
            one = self._profile(age)
            total += weight * np.array([one.length, one.length * one.radius, one.conductance])
        return RootProfile(total[0], total[1] / np.maximum(total[0], 1e-300), total[2])

    def root_lengths(self, time: float) -> Array:
        return sum((w * self._at_age(age)[0] for age, w in self._ages(time)), np.zeros(len(self.nodes)))

    @property
    def depth(self) -> Any:
        return self._depth_at

    def _depth_at(self, time: float) -> float:
        """That of the bottom of the deepest layer with roots."""
        rooted = np.flatnonzero(self._by_layer(time).length)
        return float(self._layers.edges[rooted[-1] + 1]) if len(rooted) else 0.0

    def attach(self, soil: SoilWater) -> None:
        builder, curves = soil.builder, soil.curves
        builder.laws.attach(builder.layout.index["root"], _collar_curve())
        super().attach(soil)
        self.inflow = _SeriesInflow(builder.laws, *self._sources(builder, curves), self._root, self._rise)
        # With no roots, or none that the soil can feed, the collar's head would have no say in any equation.
        least = 1e-6 * self.comm.allreduce(self._scale.sum()) or 1e-12
        builder.terms += [self.inflow, Pivots(builder.layout.own("root"), HEAD, np.array(least))]
        self._mixed: list[tuple[float, float]] | None = None
        self._grow(Stage(0.0))
        if self.roots.growing or self._seasons:
            builder.before_stage.append(self._grow)

    def _sources(self, builder: SystemBuilder, curves: SoilCurves) -> tuple[Array, list[Array]]:
        """The sites of the soil that the roots draw on, and the sets of rows that the water leaves."""
        return self.sites, [self.rows]

    def _grow(self, stage: Stage) -> None:
        if (ages := self._ages(stage.time)) != self._mixed:
            self._mixed = ages
            self._full = self._take_ages(ages)
            self._rootless = not any(self._profile(age).conductance.any() for age, _ in ages)
            self.rescale()

    def _take_ages(self, ages: list[tuple[float, float]]) -> Array:
        """Become the plant of these ages and weights, and return the conductances of its roots and soil."""
        return sum((weight * self._at_age(age)[1:] for age, weight in ages), np.zeros((2, len(self.nodes))))

    def rescale(self) -> None:
        self.inflow.conductances[:] = self._full * self.salt_factor
        self.inflow.conductances[1] *= self.across
        self.inflow.rise[:] = self._rise + self.osmotic_head

    def assembled(self, soil: SoilWater) -> None:
        soil.start[self.builder.layout.own("root")] = self._at_rest(soil.heads[self.nodes])

    def _at_rest(self, heads: Array) -> float:
        return max(largest(self.comm, heads + self.inflow.rise), self.roots.limit_head)

    def root_head(self, nodal: Nodal) -> float:
        """Without roots the collar's unknown means nothing, and the wettest soil that they fill stands in."""
        if self._rootless:
            return self._at_rest(nodal.values[HEAD, self.sites])
        return float(nodal.values[HEAD, self._root])

    def _conductance(self, run: RunState) -> Quantities:
        return {("root_conductance",): (float(self._by_layer(run.time).conductance.sum()), (2, -1))}

    def row(self, run: RunState) -> Quantities:
        return super().row(run) | self._conductance(run)

    def blur(self, time: float) -> float:
        grown = max([min(time, one.harvest) - one.planting for one in self._seasons] or [time])
        age = self._age + max(grown, 0) * self.roots.growing
        exact = np.sqrt(self._profile(age).length * np.diff(self._layers.edges) / self.roots.plant_area).sum()
        blurred = self.comm.allreduce(np.sqrt(self._at_age(age)[0] * self.volumes).sum()) / self._area
        return _BLUR * max(blurred / exact - 1, 0.0) if exact else 0.0

    def summary(self, run: RunState) -> Quantities:
        return super().summary(run) | self._conductance(run)

    def tables(self, run: RunState) -> dict[str, Columns]:
        profile, edges = self._by_layer(run.time), self._layers.edges
        return {
            "root_profile": {
                "depth": ((edges[:-1] + edges[1:]) / 2, LENGTH),
                "thickness": (np.diff(edges), LENGTH),
                "length_density": (profile.length / np.diff(edges) / self.roots.plant_area, (-2, 0)),
                "radius": (profile.radius, LENGTH),
                "standard_uptake_fraction": (profile.conductance / (profile.conductance.sum() or 1), NONE),
            }
        }


def _collar_curve() -> Curve:
    """The head itself. Uptake may be all but flat in it, so one update changes it tenfold at most."""
    heads = np.r_[-np.geomspace(-DRIEST_HEAD, 10, 57), 0.0, 10.0]
    fields = np.zeros((FIELDS, len(heads)))
    fields[HEAD] = heads
    ceiling = np.where(heads[1:] < -10, heads[1:] / 10, np.inf)
    return Curve(heads, fields, 10 * np.minimum(heads[:-1], -100.0), ceiling)


class _SeriesInflow(Compiled):
    """The flow from each site to the collar, through the roots' and the soil's `conductances`.

    `rise` is what a site's head gains over the collar's by its height. The loop is in roots.c, which
    solves for each wall's head on the soil's own curve, so that the walls need no unknowns.
    """

    account, has_cross_slopes = TRANSPIRATION, True

    def __init__(self, laws: NodalLaws, sites: Array, rows: Sequence[Array], root: int, rise: Array) -> None:
        count = len(sites)
        self._laws, self._sites, self._rows, self._root = laws, sites, np.array(rows), np.full(count, root)
        self.conductances, self.flow, self.rise = np.zeros((2, count)), np.zeros(count), rise.copy()
        struct = Struct("SeriesInflow", count=count, root=root, sites=sites, rise=self.rise)
        struct.set(rows=self._rows, sets=len(rows))
        struct.set(roots=self.conductances[0], soil=self.conductances[1], flow=self.flow)
        struct.set(laws=laws._struct, last=np.full(count, -1))
        super().__init__("series_inflow", struct, 2 * (len(rows) + 1) * count)

    def pattern(self) -> tuple[Array, Array]:
        rows = np.vstack([self._rows, self._root])
        return np.repeat(rows, 2, axis=0).ravel(), np.tile(np.r_[self._sites, self._root], len(rows))
