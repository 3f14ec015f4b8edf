"""Chooses where to refine a mesh, from the blame that a run has put on its edges. It works on one rank."""

import math
from dataclasses import dataclass

import numpy as np

from rootfem.geometry import adaptive
from rootfem.geometry.arrays import MeshArrays
from rootfem.geometry.periodic import first_twins
from rootfem.geometry.surface import Surface
from rootfem.tabular import Array

_SHARE = 0.9
"""Of the blame, in the part of the mesh that is refined."""
_WORTH = 0.3
"""The share of the blame that earns triangles and tetrahedra a kind of refinement."""


@dataclass(frozen=True)
class Blame:
    """For the sorted `keys` of edges, and the nodes of faces and rims: the water that was misplaced."""

    keys: Array
    edges: Array
    faces: Array
    rims: Array

    def on(self, keys: Array) -> Array:
        return np.r_[self.edges, 0.0][adaptive.place_in(self.keys, keys)]


def _most(blame: Array, cost: Array | float = 1.0) -> Array:
    """Marks the cheapest items that hold most of the blame (Dörfler 1996); all, if there is none."""
    worth = blame / cost
    order = np.argsort(-worth)
    last = order[min(np.searchsorted(np.cumsum(blame[order]), _SHARE * blame.sum()), len(order) - 1)]
    return worth >= 0.99 * worth[last] if blame.any() else np.ones(len(blame), dtype=bool)


class Remesher:
    """`mesh` is the present mesh, and `origins` the cell of the first mesh that each of its cells lies in.

    Triangles and tetrahedra are bisected for errors across, and sliced along the ground for errors downwards.
    `stretch` is the root of each region's anisotropy, and `faces` names the boundaries that have a condition.
    """

    def __init__(self, arrays: MeshArrays, surface: Surface, stretch: Array, faces: list[str]) -> None:
        self.mesh = self._base = arrays
        self.origins = self._origins = self._parents = np.arange(len(arrays.cells))
        self._surface, self._stretch, self._faces = surface, stretch, faces
        self._cuts, self._levels = np.zeros(1), np.zeros(len(arrays.points), int)

    def refine(self, blame: Blame) -> None:
        if self.mesh.cell_type in ("triangle", "tetra"):
            self._refine_simplices(blame)
        else:
            self._refine_boxes(blame)

    def _leaving(self, keys: Array, blame: Blame) -> Array:
        """The blame of the boundaries' nodes, shared between the edges that lead inwards from them."""
        ends = np.array(adaptive.edge_ends(keys))
        outer = np.zeros(len(self.mesh.points), dtype=bool)
        for name in self._faces:
            outer[self.mesh.boundaries[name]] = True
        inwards = outer[ends] & ~outer[ends[::-1]]
        shares = blame.faces / np.maximum(np.bincount(ends[inwards], minlength=len(outer)), 1)
        return (shares[ends] * inwards).sum(axis=0)

    def _around_rims(self, keys: Array, blame: Blame) -> Array:
        """The blame of the rims' nodes, shared between their edges by length, to keep cells square."""
        ends = np.array(adaptive.edge_ends(keys))
        squares = (np.diff(self.mesh.points[ends], axis=0)[0] ** 2).sum(axis=1)
        shares = blame.rims / np.bincount(ends.ravel(), np.tile(squares, 2))
        return shares[ends].sum(axis=0) * squares

    def _refine_boxes(self, blame: Blame) -> None:
        keys, sheet = adaptive.sheets(self.mesh)
        joined = adaptive.edge_keys(*first_twins(self.mesh)[np.array(adaptive.edge_ends(keys))])
        amounts = blame.on(joined) + self._leaving(keys, blame) + self._around_rims(keys, blame)
        _, same, copies = np.unique(joined, return_inverse=True, return_counts=True)
        once = 1 / copies[same]  # an edge on a periodic side is on the opposite one too
        chosen = _most(np.bincount(sheet, amounts * once), np.bincount(sheet, once))
        self.mesh, parents = adaptive.halved(self.mesh, keys[chosen[sheet]])
        self.origins = self.origins[parents]

    def _refine_simplices(self, blame: Blame) -> None:
        keys, edges, users = np.unique(
            adaptive.simplex_edges(self.mesh.cells), return_inverse=True, return_counts=True
        )
        ends, amounts = np.array(adaptive.edge_ends(keys)), blame.on(keys) + self._leaving(keys, blame)
        depths = self._surface.depth(self.mesh.points)[ends]
        downward = amounts * self._downward(ends, depths)
        amounts += (rims := self._around_rims(keys, blame))
        if downward.sum() >= _WORTH * amounts.sum():
            self._add_cuts(depths, downward)
        if downward.sum() <= (1 - _WORTH) * amounts.sum() or rims.sum() > 0.1 * _WORTH * amounts.sum():
            by_cell = np.bincount(self._parents, ((amounts - downward) / users)[edges].sum(axis=1))
            self._base, parents = adaptive.bisected(
                self._base, _most(by_cell), self._stretch[self._base.cell_region]
            )
            self._origins = self._origins[parents]
        self.mesh, self._parents, self._levels = adaptive.sliced(
            self._base, self._surface.depth(self._base.points), self._cuts
        )
        self.origins = self._origins[self._parents]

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

    def _add_cuts(self, depths: Array, amounts: Array) -> None:
        """Halve the layers that hold most of the blame. The first ones double in thickness downwards."""
        top, height = depths.min(axis=0), np.ptp(depths, axis=0)
        if len(self._cuts) == 1:
            size = np.median(height[(top <= top.min() + 1e-6 * height) & (height > 1e-6 * height.max())])
            self._cuts = np.r_[0, size * 2.0 ** np.arange(-1, math.log2(depths.max() / size) + 1)]
        # Each edge's blame is spread over three points along it.
        places, heights, amounts = (
            (top + [[0.2], [0.5], [0.8]] * height).ravel(),
            np.tile(height, 3),
            np.tile(amounts, 3),
        )
        for again in (False, True):
            cuts = self._cuts
            layer = np.clip(np.searchsorted(cuts, places) - 1, 0, len(cuts) - 2)
            blame = np.bincount(layer, amounts, len(cuts) - 1)
            chosen = _most(blame)
            if again:  # only layers that are still as thick as their cells
                chosen &= np.diff(cuts) * blame > 0.7 * np.bincount(layer, amounts * heights, len(blame))
            self._cuts = np.union1d(cuts, (cuts[1:] + cuts[:-1])[chosen] / 2)
