"""The soil along vertical lines through the mesh, which is all that slices need to know of it."""

from typing import Any

import numpy as np

from rootfem.physics.ground.by_region import by_region, refuse_where
from rootfem.physics.ground.stability import WATER, Stability
from rootfem.processes.base import SoilWater
from rootfem.scheme.laws import HEAD, THETA
from rootfem.solve.laws import Nodal
from rootfem.tabular import Array

HEADS, SATURATION, WEIGHT, COHESION, FRICTION = range(5)
"""The columns of `values`, as in slices.h. The weight is that of all the soil above, and the friction tan
φ."""


def _crossed(soil: SoilWater, places: Array) -> tuple[Array, Array, Array, Array]:
    """Of each piece of a line in one of this rank's own cells: the line and the cell, and for its upper and
    its lower end, the two corners that it lies between, and how far it is from the first to the second."""
    domain = soil.domain
    corners = domain.corners(slice(domain.mesh.topology.index_map(domain.dim).size_local))
    if domain.dim == 1:
        ends = np.argsort(-corners[..., 0], axis=1)[..., None].repeat(2, axis=2)
        return np.zeros(len(ends), int), np.arange(len(ends)), ends, np.zeros((len(ends), 2))
    first, last = (np.searchsorted(places, extreme(corners[..., 0], axis=1)) for extreme in (np.min, np.max))
    cells = np.repeat(np.arange(len(corners)), last - first)
    lines = np.arange(len(cells)) - np.repeat(np.cumsum(last - first) - last, last - first)
    edges = np.array([[0, 1], [1, 2], [2, 0]] if corners.shape[1] == 3 else [[0, 1], [1, 3], [3, 2], [2, 0]])
    x, z = np.moveaxis(corners[cells][:, edges], -1, 0)
    met = (x.min(axis=2) <= places[lines, None]) & (places[lines, None] < x.max(axis=2))
    shares = (places[lines, None] - x[..., 0]) / np.where(met, x[..., 1] - x[..., 0], 1)
    heights = np.where(met, z[..., 0] + shares * (z[..., 1] - z[..., 0]), np.nan)
    sides = np.c_[np.nanargmax(heights, axis=1), np.nanargmin(heights, axis=1)]
    return lines, cells, edges[sides], np.take_along_axis(shares, sides, axis=1)


class Verticals:
    """Each line has two points for each cell that it crosses, from `first[line]` on. All ranks hold them all.

    `top` is the height of each line's first point, from which its `depths` count. `update` fills in `values`.
    """

    def __init__(self, soil: SoilWater, given: Stability, places: Array) -> None:
        domain, medium, self._comm, self._medium = soil.domain, soil.medium, soil.domain.comm, soil.medium
        lines, cells, corners, shares = _crossed(soil, places)
        self._nodes = domain.cells[cells[:, None, None], corners].reshape(-1, 2).T.copy()
        self._sites = np.array(medium.sites)[medium.cell_material[cells].repeat(2), self._nodes]
        self._shares = shares.ravel()
        self._order: Any = np.s_[:]
        heights: Array = self._between(domain.points[:, -1], self._nodes).reshape(-1, 2)
        lines, regions = self._whole(lines), self._whole(domain.cell_region[cells])
        order = np.lexsort((-heights[:, 1], -heights[:, 0], lines))
        self._order, lines, regions = (
            (2 * order[:, None] + [0, 1]).ravel(),
            lines[order].repeat(2),
            regions[order].repeat(2),
        )
        self.first, heights = np.searchsorted(lines, np.arange(len(places) + 1)), heights[order].ravel()
        self.top = heights[self.first[:-1]]
        self.depths = self.top[lines] - heights
        self._lengths = np.diff(self.depths, prepend=0.0) * (np.arange(len(lines)) % 2)
        self._list_floors(lines, regions)
        self._starts, self.values = self.first[lines], np.zeros((len(lines), 5))

        self._cohesion, friction, self._dry, self._wetted = (
            one[regions] for one in _strength(given, domain.regions)
        )
        self.values[:, COHESION], self.values[:, FRICTION] = self._cohesion, friction
        self._residual, wettest = soil.curves.ranges[medium.region_material[regions]].T
        self._span = wettest - self._residual
        self._weigh(0.0)

    def _list_floors(self, lines: Array, regions: Array) -> None:
        """`floors` has the depths of each line's top and of its layers' bottoms, from `first_floor[line]` on.

        A line `matches` the next if both have the same layers.
        """
        chosen = np.union1d(
            np.flatnonzero(np.diff(regions, append=-1) | np.diff(lines, append=-1)), self.first[:-1]
        )
        self.floors, self.first_floor = self.depths[chosen], np.searchsorted(chosen, self.first)
        layers = np.split(regions[chosen], self.first_floor[1:-1])
        self.matches = np.array([*map(np.array_equal, layers[:-1], layers[1:]), False])

    def _whole(self, own: Array) -> Array:
        return (own if self._comm.size == 1 else np.concatenate(self._comm.allgather(own)))[self._order]

    def _between(self, values: Array, ends: Array) -> Array:
        start = values.take(ends[0])
        return self._whole(start + self._shares * (values.take(ends[1]) - start))

    def _weigh(self, water: Array | float) -> None:
        unit_weight = self._dry + self._wetted * water
        above = np.cumsum(self._lengths * (unit_weight + np.roll(unit_weight, 1)) / 2)
        self.values[:, WEIGHT] = above - above[self._starts]

    def update(self, nodal: Nodal) -> None:
        liquid = self._between(self._medium.liquid(nodal), self._sites)
        self.values[:, HEADS] = self._between(nodal.values[HEAD], self._sites)
        matrix = self._between(nodal.values[THETA], self._sites) if self._medium.others else liquid
        self.values[:, SATURATION] = (matrix - self._residual) / self._span
        if self._wetted.any():
            frozen = self._medium.liquid_sites is not None
            self._weigh(self._between(nodal.values[THETA], self._sites) if frozen else liquid)

    def add_cohesion(self, at_own_nodes: Array) -> None:
        """In place of what was added before."""
        self.values[:, COHESION] = self._cohesion + self._between(
            self._medium.with_ghosts(at_own_nodes), self._nodes
        )


def _strength(given: Stability, regions: tuple[str, ...]) -> list[Array]:
    """By region: the cohesion, tan φ, and the unit weight in kPa/cm, as a fixed part and its water's."""
    keys = "cohesion", "friction_angle", "unit_weight", "bulk_density"
    cohesion, angle, weight, density = (by_region(f"stability.{k}", getattr(given, k), regions) for k in keys)
    refuse_where(
        np.isnan(angle), "stability.friction_angle", regions, "is missing. A slope's stability needs it."
    )
    weightless = np.isnan(weight) & np.isnan(density)
    refuse_where(weightless, "stability.unit_weight", regions, "is missing. Give it, or a bulk_density.")
    wetted = np.isnan(weight)
    return [
        np.nan_to_num(cohesion),
        np.tan(np.radians(angle)),
        np.where(wetted, WATER * density, weight / 100),
        WATER * wetted,
    ]
