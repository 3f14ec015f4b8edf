"""Flat pieces of a mesh, as triangles to draw on: a 2-D mesh, or a cut through a 3-D one."""

from dataclasses import dataclass

import numpy as np

from rootfem.tabular import Array, Grid

_SIMPLICES = {
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "tetra": [[0, 1, 2, 3]],
    "hexahedron": [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]],
}
# For a tetrahedron with its corners in rising order, and so many of them below the cut: the triangles of
# the cut, each as the three edges that its corners lie on.
_CUTS = {
    1: [[(0, 1), (0, 2), (0, 3)]],
    2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    3: [[(0, 3), (1, 3), (2, 3)]],
}


@dataclass(frozen=True)
class Plane:
    points: Array
    triangles: Array
    ends: Array
    """The two nodes of the mesh that each point lies between."""
    share: Array
    """How far it lies from the first to the second."""

    def sample(self, values: Array) -> Array:
        """From the mesh's nodes to the points."""
        return values[self.ends[:, 0]] * (1 - self.share) + values[self.ends[:, 1]] * self.share


def _simplices(grid: Grid, cells: Array) -> Array:
    corners = np.array(_SIMPLICES[grid.cell_type])
    return cells[:, corners].reshape(-1, corners.shape[1])


def flat(grid: Grid, keep: Array | slice = slice(None)) -> Plane:
    """A 2-D mesh, or the cells of it to `keep`."""
    nodes = np.arange(len(grid.points))
    return Plane(grid.points, _simplices(grid, grid.cells[keep]), np.c_[nodes, nodes], np.zeros(len(nodes)))


def cut(grid: Grid, axis: int, level: float) -> Plane:
    """Where a 3-D mesh has the coordinate `axis` at `level`, in the other two coordinates."""
    height = grid.points[:, axis] - level
    below = height < 0 if height.min() < 0 else height <= 0
    sides = below[grid.cells]
    tetrahedra = _simplices(grid, grid.cells[sides.any(axis=1) & ~sides.all(axis=1)])
    tetrahedra = np.take_along_axis(tetrahedra, height[tetrahedra].argsort(axis=1), axis=1)
    counts = below[tetrahedra].sum(axis=1)
    ends = np.concatenate([tetrahedra[counts == n][:, edges].reshape(-1, 2) for n, edges in _CUTS.items()])
    start, end = height[ends].T
    share, others = start / (start - end), np.delete(grid.points, axis, axis=1)
    points = others[ends[:, 0]] + share[:, None] * (others[ends[:, 1]] - others[ends[:, 0]])
    return Plane(points, np.arange(len(points)).reshape(-1, 3), ends, share)


def border(plane: Plane) -> Array:
    """The edges around a cut, of shape (edges, 2 ends, 2 coordinates)."""
    _, first, point = np.unique(plane.ends, axis=0, return_index=True, return_inverse=True)
    triangles = point.ravel()[plane.triangles]
    sides = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=-1).reshape(-1, 2), axis=1)
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    return plane.points[first[sides[uses == 1]]]


def at_nodes(grid: Grid, values: Array) -> Array:
    """The mean of the values in the cells around each node."""
    nodes, count = grid.cells.ravel(), len(grid.points)
    sums = np.bincount(nodes, np.repeat(values, grid.cells.shape[1]), count)
    return sums / np.maximum(np.bincount(nodes, minlength=count), 1)


def outlines(grid: Grid) -> Array:
    """The edges around each region of a 2-D mesh, of shape (edges, 2 ends, 2 coordinates)."""
    count, cells = len(grid.points), grid.cells.astype(np.int64)
    onward = np.roll(cells, -1, axis=1)
    region = grid.cell_data["region"][0].astype(np.int64)[:, None] if "region" in grid.cell_data else 0
    keys, uses = np.unique(
        (region * count + np.minimum(cells, onward)) * count + np.maximum(cells, onward), return_counts=True
    )
    keys = keys[uses == 1]
    return grid.points[np.c_[keys // count % count, keys % count]]


def _outer_edges(grid: Grid) -> Array:
    sides = np.sort(np.stack([grid.cells, np.roll(grid.cells, -1, axis=1)], axis=-1).reshape(-1, 2))
    sides, uses = np.unique(sides, axis=0, return_counts=True)
    return sides[uses == 1]


def _covered(grid: Grid, edges: Array, points: Array) -> Array:
    """Whether any of the edges lies above each point, and whether any lies below it."""
    (x, z), slack, found = np.moveaxis(grid.points[edges], -1, 0), 1e-9 * np.ptp(grid.points), []
    low, high = x.min(axis=1), x.max(axis=1)
    for at, height in points.tolist():
        over = (low <= at + slack) & (at <= high + slack) & (high - low > slack)
        rises = z[over, 0] + np.diff(z[over])[:, 0] * (at - x[over, 0]) / np.diff(x[over])[:, 0] - height
        found.append(((rises > 1e3 * slack).any(), (rises < -1e3 * slack).any()))
    return np.array(found).T


def ground(grid: Grid) -> Array:
    """The nodes on the outside of a 2-D mesh that nothing lies above, from left to right."""
    nodes = np.unique(edges := _outer_edges(grid))
    nodes = nodes[np.argsort(grid.points[nodes, 0])]
    return nodes[~_covered(grid, edges, grid.points[nodes])[0]]


def holes(grid: Grid) -> Array:
    """The edges around the pipes of a 2-D mesh, of shape (edges, 2 ends, 2 coordinates)."""
    ends = grid.points[edges := _outer_edges(grid)]
    ends = ends[np.ptp(ends[..., 0], axis=1) > 1e-9 * np.ptp(grid.points)]
    return ends[_covered(grid, edges, ends.mean(axis=1)).all(axis=0)]
