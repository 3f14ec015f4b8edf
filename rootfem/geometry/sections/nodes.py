"""Where a section's nodes go.

Rain and evaporation need cells that are a third of a millimetre thin at the ground, and they may be a metre
long. So the nodes lie on rays at right angles to the ground, which makes the cells right-angled. They are
closer at the ground's corners and near pipes. Rings around those, and a lattice, fill what the rays leave
open.
"""

from collections.abc import Sequence
from itertools import count, pairwise

import numpy as np

from rootfem.geometry.sections.outline import Outline, distances
from rootfem.tabular import Array

_SKIN, _GROWTH = 0.035, 0.2
"""The first cell's thickness in cm, and what it gains with each cm of depth, as in a slab."""
_AROUND = 24
"""The sides of a pipe."""
_ACROSS, _DOWN = 50, 25


class Sizes:
    """`spots` has rows of x, z, the size there, the radius within which that holds, and its growth."""

    def __init__(self, outline: Outline, marks: Sequence[float], refine: float) -> None:
        ground, width = outline.ground, outline.right - outline.left
        self.along = min(max(width / _ACROSS, outline.height / 30), width / 12) / refine
        self._thickest, self._refine = outline.height / _DOWN / refine, refine
        steps = np.diff(ground, axis=0)
        lengths, turns = np.hypot(*steps.T), np.abs(np.diff(np.arctan2(steps[:, 1], steps[:, 0])))
        at_corners = np.minimum(self.along / 3, np.minimum(lengths[1:], lengths[:-1]) / (6 * refine))
        corners = [
            [*at, size, 0, 0.25 / refine]
            for at, size in zip(ground[1:-1][turns > 0.25], at_corners[turns > 0.25], strict=True)
        ]
        corners += [[x, outline.top(x), self.along / 8, 0, 0.25 / refine] for x in marks]
        self.around = 4 * max(round(_AROUND * refine / 4), 2)
        angle = 2 * np.pi / self.around
        self.pipes = np.reshape([[x, z, angle * r, r, angle] for x, z, r in outline.pipes.tolist()], (-1, 5))
        self.spots = np.vstack([np.reshape(corners, (-1, 5)), self.pipes])

    def wide(self, points: Array, spots: Array | None = None) -> Array:
        """The longest that a cell may be at each point."""
        found = np.full(len(points), self.along)
        for x, z, size, reach, growth in (self.spots if spots is None else spots).tolist():
            beyond = np.maximum(np.hypot(points[:, 0] - x, points[:, 1] - z) - reach, 0)
            np.minimum(found, size + growth * beyond, out=found)
        return found

    def thick(self, depth: Array | float) -> Array:
        return np.minimum((_SKIN + _GROWTH * depth) / self._refine, self._thickest)

    def depths(self, deepest: float) -> Array:
        """Those of the nodes on a ray. It ends where cells would be about square."""
        found = [0.0]
        while found[-1] < deepest and (step := float(self.thick(found[-1]))) < 0.8 * self.along:
            found.append(found[-1] + step)
        return np.array(found[1:])


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def crossings(start: Array, end: Array, origins: Array, directions: Array) -> tuple[Array, Array]:
    """Where some lines cross a segment: as a share of it, and in multiples of their directions."""
    with np.errstate(divide="ignore", invalid="ignore"):
        skew = _cross(end - start, directions)
        return _cross(origins - start, directions) / skew, _cross(origins - start, end - start) / skew


def pieces(lines: Sequence[Array], slack: float) -> Array:
    """The segments of these lines, cut wherever they meet, and each only once."""
    starts, ends = np.vstack([line[:-1] for line in lines]), np.vstack([line[1:] for line in lines])
    corners, found = np.vstack(lines), []
    for start, end in zip(starts, ends, strict=True):
        if (length := np.hypot(*(end - start))) <= slack:
            continue
        own, other = crossings(start, end, starts, ends - starts)
        touching = corners[np.abs(_cross(end - start, corners - start)) <= slack * length]
        steep = np.abs(_cross(end - start, ends - starts)) > slack * length
        shares = np.r_[own[steep & (other > 0) & (other < 1)], (touching - start) @ (end - start) / length**2]
        shares = np.unique(np.r_[0, shares[(shares * length > slack) & ((1 - shares) * length > slack)]])
        points = np.vstack(
            [start + shares[np.r_[True, np.diff(shares) * length > slack], None] * (end - start), end]
        )
        found += list(pairwise(points))
    points, index = merged(np.reshape(found, (-1, 2)), 2 * slack)
    pairs = index.reshape(-1, 2)
    first = np.sort(np.unique(np.sort(pairs, axis=1), axis=0, return_index=True)[1])
    return points[pairs[first][np.ptp(pairs[first], axis=1) > 0]]


def merged(points: Array, slack: float) -> tuple[Array, Array]:
    """The points that are apart, and the index of each given one among them."""
    from scipy.spatial import KDTree

    first = np.array([min(near) for near in KDTree(points).query_ball_point(points, slack)])
    kept, index = np.unique(first[first], return_inverse=True)
    return points[kept], index


class Nodes:
    """`chains` has the nodes along each piece of line, and `free` all others."""

    def __init__(self, outline: Outline, sizes: Sizes, marks: Sequence[float]) -> None:
        self._outline, self._sizes, ground = outline, sizes, outline.ground
        self.slack = slack = 1e-7 * max(outline.height, outline.right - outline.left)
        box = np.array([ground[0], [outline.left, outline.base], [outline.right, outline.base], ground[-1]])
        turn = np.linspace(0, 2 * np.pi, sizes.around + 1)
        walls = [np.c_[x + r * np.cos(turn), z + r * np.sin(turn)] for x, z, r in outline.pipes.tolist()]
        stops = [np.array([[x, outline.top(x)]]) for x in marks]
        cut = pieces([ground, box, *outline.floors, *walls, *stops], slack)
        middles, radii = cut.mean(axis=1), outline.pipes[:, 2]
        hollow = (outline.from_pipes(middles) < radii * np.cos(np.pi / sizes.around) - 3 * slack).any(axis=1)
        cut = cut[outline.holds(middles, 3 * slack) & ~hollow]
        on_top = outline.below_ground(cut.mean(axis=1)) < 3 * slack
        self.chains = [self._filled(start, end, np.empty(0), False) for start, end in cut[on_top]]
        origins, directions = self._rays(np.vstack([chain[:-1] for chain in self.chains] + [ground[-1:]]))
        depths = sizes.depths(outline.height)
        for start, end in cut[~on_top]:
            shares, deep = crossings(start, end, origins, directions)
            square = np.abs(_cross(end - start, directions)) > 0.7 * np.hypot(*(end - start))
            hit = square & (shares > 0) & (shares < 1) & (deep > 0) & (deep < depths.max(initial=0))
            shares, deep = shares[hit], deep[hit]
            shares = shares[outline.below_ground(start + shares[:, None] * (end - start)) > 0.98 * deep]
            self.chains.append(self._filled(start, end, np.sort(shares), True))
        on_rays = self._on_rays(origins, directions, depths, cut[~on_top])
        self.free = np.vstack([on_rays, self._between(np.vstack([*self.chains, on_rays]), cut)])

    def _filled(self, start: Array, end: Array, shares: Array, buried: bool) -> Array:
        """The nodes of a segment, which has some at these shares of it unless they crowd each other."""
        half = np.geomspace(1e-6, 0.5, 40)
        samples = np.unique(np.r_[half, 1 - half, np.linspace(0, 1, 201)])
        points = start + samples[:, None] * (end - start)
        wide = self._sizes.wide(points)
        density = np.hypot(*(end - start)) * np.diff(samples) * 2 / (wide[1:] + wide[:-1])
        if buried:
            depth = self._outline.below_ground(points)
            density = np.maximum(
                density, np.abs(np.diff(depth)) / self._sizes.thick((depth[1:] + depth[:-1]) / 2)
            )
        cells, stops = np.r_[0, np.cumsum(density)], [0.0]
        for at in np.interp(shares, samples, cells).tolist():
            stops += [at] * bool(at - stops[-1] > 0.02 and cells[-1] - at > 0.02)
        counts = (
            np.linspace(a, b, max(round(b - a + 0.2), 1), endpoint=False)
            for a, b in pairwise([*stops, cells[-1]])
        )
        return np.vstack(
            [start + np.interp(np.concatenate(list(counts)), cells, samples)[:, None] * (end - start), end]
        )

    def _rays(self, nodes: Array) -> tuple[Array, Array]:
        """From the inner nodes of the ground. A ray halves a corner, and is as much longer as that takes."""
        along = np.diff(nodes, axis=0)
        normals = along[:, ::-1] * [1, -1] / np.hypot(*along.T)[:, None]
        sums = normals[1:] + normals[:-1]
        return nodes[1:-1], sums / np.maximum((sums**2).sum(axis=1) / 2, 0.3)[:, None]

    def _on_rays(self, origins: Array, directions: Array, depths: Array, lines: Array) -> Array:
        outline, sizes = self._outline, self._sizes
        points = (origins[:, None] + depths[:, None] * directions[:, None]).reshape(-1, 2)
        depth = np.tile(depths, len(origins))
        thick = sizes.thick(depth)
        kept = outline.holds(points) & (
            thick < 0.8 * np.minimum(sizes.wide(points), sizes.wide(points, sizes.pipes) / 1.5)
        )
        points, depth, thick = points[kept], depth[kept], thick[kept]
        kept = (outline.below_ground(points) > 0.98 * depth) & (
            distances(points, lines[:, 0], lines[:, 1]) > 0.4 * thick
        )
        kept &= (outline.from_pipes(points) > outline.pipes[:, 2]).all(axis=1)
        return _apart(points[kept], 0.4 * np.minimum(thick[kept], sizes.wide(points[kept])))

    def _between(self, others: Array, lines: Array) -> Array:
        from scipy.spatial import KDTree

        outline, sizes, offered = self._outline, self._sizes, []
        for x, z, size, radius, growth in sizes.spots.tolist():
            for turn in count(1):
                radius, size = radius + 0.87 * size, size * (1 + 0.87 * growth)
                if size > sizes.along:
                    break
                angles = 2 * np.pi * (np.arange(many := round(2 * np.pi * radius / size)) + turn / 2) / many
                offered.append(np.c_[x + radius * np.cos(angles), z + radius * np.sin(angles)])
        across = np.linspace(
            outline.left, outline.right, round((outline.right - outline.left) / sizes.along) + 1
        )
        for row, z in enumerate(outline.base + np.arange(0, outline.height, 0.87 * sizes.along)):
            offered.append(np.c_[across + row % 2 * (across[1] - across[0]) / 2, np.full(len(across), z)])
        points = np.vstack(offered)
        points = points[
            outline.holds(points) & (outline.from_pipes(points) > outline.pipes[:, 2]).all(axis=1)
        ]
        room = 0.7 * sizes.wide(points)
        kept = (KDTree(others).query(points)[0] > room) & (
            distances(points, lines[:, 0], lines[:, 1]) > 0.7 * room
        )
        return _apart(points[kept], room[kept])


def _apart(points: Array, room: Array) -> Array:
    """The points that have no earlier one within their room."""
    from scipy.spatial import KDTree

    near, kept = KDTree(points).query_ball_point(points, room), np.ones(len(points), bool)
    for k in (k for k, others in enumerate(near) if len(others) > 1):
        kept[k] = not kept[[other for other in near[k] if other < k]].any()
    return points[kept]
