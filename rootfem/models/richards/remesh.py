"""Chooses where to refine a mesh, from the error indicator on its edges. It works on one rank."""

import math
from dataclasses import dataclass

import numpy as np

from rootfem.geometry.arrays import MeshArrays
from rootfem.geometry.periodic import first_twins
from rootfem.geometry.refine import adaptive
from rootfem.geometry.surface import Surface
from rootfem.tabular import Array

_SHARE = 0.9
"""Of the indicator, in the part of the mesh that is refined."""
_WORTH = 0.3
"""The share of the indicator that earns triangles and tetrahedra a kind of refinement."""


@dataclass(frozen=True)
class ErrorIndicator:
    """For the sorted `keys` of edges, and the nodes of faces and rims: the water that was misplaced."""

    keys: Array
    edges: Array
    faces: Array
    rims: Array

    def on(self, keys: Array) -> Array:
        return np.r_[self.edges, 0.0][adaptive.place_in(self.keys, keys)]


@dataclass(frozen=True)
class Marks:
    """One refinement: the `chosen` of the cells or sheets of edges at `places`, and the slices' depths."""

    places: Array
    chosen: Array
    cuts: Array

    def at(self, places: Array) -> Array:
        """The choice on a mesh whose nodes may have moved, or whose cells are others."""
        if places.shape == self.places.shape:
            return self.chosen
        from scipy.spatial import KDTree

        return self.chosen[KDTree(self.places).query(places)[1]]


def _most(indicator: Array, cost: Array | float = 1.0) -> Array:
    """Marks the cheapest items that hold most of the indicator (Dörfler 1996); all, if there is none."""
    worth = indicator / cost
    order = np.argsort(-worth)
    last = order[min(np.searchsorted(np.cumsum(indicator[order]), _SHARE * indicator.sum()), len(order) - 1)]
    return worth >= 0.99 * worth[last] if indicator.any() else np.ones(len(indicator), dtype=bool)


def _thin_share(triangles: MeshArrays) -> float:
    corners = triangles.points[triangles.cells]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return float(np.mean(sides.max(axis=1) > 10 * sides.min(axis=1)))


class Remesher:
    """`mesh` is the present mesh, and `origins` the cell of the first mesh that each of its cells lies in.

    Triangles and tetrahedra are bisected for errors across, and sliced along the ground for errors downwards.
    Either would spoil the angles of triangles that are already thin, as in a section, so those are all
    quartered.
    `stretch` is the root of each region's anisotropy, and `faces` names the boundaries that have a condition.
    """

    def __init__(self, arrays: MeshArrays, surface: Surface, stretch: Array, faces: list[str]) -> None:
        self.mesh = self._base = arrays
        self.origins = self._origins = self._parents = np.arange(len(arrays.cells))
        self._surface, self._stretch, self._faces = surface, stretch, faces
        self._cuts, self._levels = np.zeros(1), np.zeros(len(arrays.points), int)
        self._quarters = arrays.cell_type == "triangle" and _thin_share(arrays) > 0.1

    @property
    def _simplices(self) -> bool:
        return self.mesh.cell_type in ("triangle", "tetra")

    def mark(self, indicator: ErrorIndicator) -> Marks:
        if self._quarters:
            return Marks(np.empty((0, 2)), np.empty(0, bool), self._cuts)
        return self._mark_simplices(indicator) if self._simplices else self._mark_boxes(indicator)

    def refine(self, marks: Marks) -> None:
        if self._quarters:
            self.mesh, self.origins = self.mesh.refined(), np.tile(self.origins, 4)
            return
        if not self._simplices:
            keys, sheet, places = self._sheets()
            self.mesh, parents = adaptive.halved(self.mesh, keys[marks.at(places)[sheet]])
            self.origins = self.origins[parents]
            return
        if (chosen := marks.at(self._centres())).any():
            self._base, parents = adaptive.bisected(self._base, chosen, self._stretch[self._base.cell_region])
            self._origins = self._origins[parents]
        self._cuts = marks.cuts
        self.mesh, self._parents, self._levels = adaptive.sliced(
            self._base, self._surface.depth(self._base.points), self._cuts
        )
        self.origins = self._origins[self._parents]

    def _centres(self) -> Array:
        return self._base.points[self._base.cells].mean(axis=1)

    def _sheets(self) -> tuple[Array, Array, Array]:
        """The keys of all edges, each one's sheet, and each sheet's mean place and direction."""
        keys, sheet = adaptive.sheets(self.mesh)
        first, second = self.mesh.points[np.array(adaptive.edge_ends(keys))]
        along = np.abs(first - second) / np.linalg.norm(first - second, axis=1, keepdims=True)
        traits = np.hstack([(first + second) / 2, along * np.ptp(self.mesh.points)])
        return keys, sheet, np.column_stack([np.bincount(sheet, t) / np.bincount(sheet) for t in traits.T])

    def _leaving(self, keys: Array, indicator: ErrorIndicator) -> Array:
        """The indicator of the boundaries' nodes, shared between the edges that lead inwards from them."""
        ends = np.array(adaptive.edge_ends(keys))
        outer = np.zeros(len(self.mesh.points), dtype=bool)
        for name in self._faces:
            outer[self.mesh.boundaries[name]] = True
        inwards = outer[ends] & ~outer[ends[::-1]]
        shares = indicator.faces / np.maximum(np.bincount(ends[inwards], minlength=len(outer)), 1)
        return (shares[ends] * inwards).sum(axis=0)

    def _around_rims(self, keys: Array, indicator: ErrorIndicator) -> Array:
        """The indicator of the rims' nodes, shared between their edges by length, to keep cells square."""
        ends = np.array(adaptive.edge_ends(keys))
        squares = (np.diff(self.mesh.points[ends], axis=0)[0] ** 2).sum(axis=1)
        shares = indicator.rims / np.bincount(ends.ravel(), np.tile(squares, 2))
        return shares[ends].sum(axis=0) * squares

    def _mark_boxes(self, indicator: ErrorIndicator) -> Marks:
        keys, sheet, places = self._sheets()
        joined = adaptive.edge_keys(*first_twins(self.mesh)[np.array(adaptive.edge_ends(keys))])
        amounts = indicator.on(joined) + self._leaving(keys, indicator) + self._around_rims(keys, indicator)
        _, same, copies = np.unique(joined, return_inverse=True, return_counts=True)
        once = 1 / copies[same]  # an edge on a periodic side is on the opposite one too
        return Marks(places, _most(np.bincount(sheet, amounts * once), np.bincount(sheet, once)), self._cuts)

    def _mark_simplices(self, indicator: ErrorIndicator) -> Marks:
        keys, edges, users = np.unique(
            adaptive.simplex_edges(self.mesh.cells), return_inverse=True, return_counts=True
        )
        ends, amounts = (
            np.array(adaptive.edge_ends(keys)),
            indicator.on(keys) + self._leaving(keys, indicator),
        )
        depths = self._surface.depth(self.mesh.points)[ends]
        downward = amounts * self._downward(ends, depths)
        amounts += (rims := self._around_rims(keys, indicator))
        cuts, chosen = self._cuts, np.zeros(len(self._base.cells), dtype=bool)
        if downward.sum() >= _WORTH * amounts.sum():
            cuts = self._more_cuts(depths, downward)
        if downward.sum() <= (1 - _WORTH) * amounts.sum() or rims.sum() > 0.1 * _WORTH * amounts.sum():
            chosen = _most(np.bincount(self._parents, ((amounts - downward) / users)[edges].sum(axis=1)))
        return Marks(self._centres(), chosen, cuts)

    def _downward(self, ends: Array, depths: Array) -> Array:
        """How much of each edge's error slices would cure."""
        along = np.diff(self.mesh.points[ends], axis=0)[0]
        across, down = (
            (along[:, :-1] ** 2).sum(axis=1) / self._stretch.max() ** 2,
            np.diff(depths, axis=0)[0] ** 2,
        )
        is_cut = ends.max(axis=0) >= len(self._base.points)
        return np.where(
            is_cut, self._levels[ends[0]] != self._levels[ends[1]], down / (down + across + 1e-300)
        )

    def _more_cuts(self, depths: Array, amounts: Array) -> Array:
        """Halve the layers that hold most of the indicator. The first ones double in thickness downwards."""
        top, height, cuts = depths.min(axis=0), np.ptp(depths, axis=0), self._cuts
        if len(cuts) == 1:
            size = np.median(height[(top <= top.min() + 1e-6 * height) & (height > 1e-6 * height.max())])
            cuts = np.r_[0, size * 2.0 ** np.arange(-1, math.log2(depths.max() / size) + 1)]
        # Each edge's indicator is spread over three points along it.
        places, heights, amounts = (
            (top + [[0.2], [0.5], [0.8]] * height).ravel(),
            np.tile(height, 3),
            np.tile(amounts, 3),
        )
        for again in (False, True):
            layer = np.clip(np.searchsorted(cuts, places) - 1, 0, len(cuts) - 2)
            indicator = np.bincount(layer, amounts, len(cuts) - 1)
            chosen = _most(indicator)
            if again:  # only layers that are still as thick as their cells
                chosen &= np.diff(cuts) * indicator > 0.7 * np.bincount(
                    layer, amounts * heights, len(indicator)
                )
            cuts = np.union1d(cuts, (cuts[1:] + cuts[:-1])[chosen] / 2)
        return cuts
