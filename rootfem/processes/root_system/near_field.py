"""The drop in the Kirchhoff potential around roots that a soil mesh is too coarse to show.

Close to a root, storage and gravity are negligible and Φ obeys Laplace's equation. So what the mesh misses
is linear in the segments' inflows q:

    Φ at the wall of j = (W Φ)_j - Σ_k C_jk q_k,      C = G - W A⁻¹ Wᵀ.

W samples the mesh's field around each segment, and Wᵀ puts the sinks on the mesh. G is the exact response
of wall to wall, and W A⁻¹ Wᵀ the response that the mesh gives. They differ only within a few cells, so C is
sparse, and each column takes one small solve on a patch of the actual mesh. Nothing is fitted.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from rootfem.tabular import Array

REACH, PATCH = 2.0, 3.5
"""In cell sizes: how far a correction extends beyond the rings, and how far its patch does."""
FAINT = 0.01
"""An entry of C under this, over cell size and anisotropy, joins the diagonal, as if the walls took alike."""
_MOST_IN_GROUP = 200
_CLOSE = 4
"""Segments that are more than this many lengths apart are points to each other."""


def ring_radius(radius: Array, cell_size: Array) -> Array:
    """How far from its axis a segment is sampled, and takes its water from.

    Any value gives the same steady wall potential, since C makes up the rest. A ring that is clear of the
    wall and spans a cell keeps C positive, and every node of the mesh wetter than the wall.
    """
    return np.hypot(1.5 * radius, cell_size / 3)


@dataclass(frozen=True)
class LocalMesh:
    """The soil mesh near the roots."""

    points: Array
    laplacian: sparse.csr_array
    facet_nodes: Array
    """The nodes of its outer facets; -1 for one that is not near."""
    facet_centres: Array
    facet_normals: Array
    sampling: sparse.csr_array
    """W, from these nodes to the segments, and then to their copies across periodic sides."""
    ends: Array
    original: Array
    """The segment that each of those is."""

    @cached_property
    def facets_at(self) -> sparse.csr_array:
        """Each node's facets."""
        facets, corner = np.nonzero(self.facet_nodes >= 0)
        places = self.facet_nodes[facets, corner], facets
        return sparse.csr_array((np.ones(len(facets)), places), (len(self.points), len(self.facet_nodes)))


@dataclass(frozen=True)
class Segments:
    ends: Array
    """Of shape (2, segments, 3)."""
    radius: Array
    cell_size: Array
    samples: Array
    """The points of each segment's rings, of shape (segments, samples, 3)."""
    sample_weights: Array
    anisotropy: Array


def ring_points(ends: Array, radius: Array) -> Array:
    """Two rings of four points around each segment, at Gauss's points along it."""
    along = ends[1] - ends[0]
    tangent = along / np.linalg.norm(along, axis=1, keepdims=True)
    first = np.cross(tangent, np.eye(3)[np.abs(tangent).argmin(axis=1)])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    second = np.cross(tangent, first)
    angles = np.pi / 4 * np.array([0, 2, 4, 6, 1, 3, 5, 7])[:, None]
    shares = np.repeat(0.5 + np.array([-1, 1]) / 12**0.5, 4)[:, None]
    around = np.cos(angles) * first[:, None] + np.sin(angles) * second[:, None]
    return ends[0][:, None] + shares * along[:, None] + radius[:, None, None] * around


@cache
def _gauss(count: int) -> tuple[Array, Array]:
    x, w = np.polynomial.legendre.leggauss(count)
    return (x + 1) / 2, w / 2


def wall_response(
    target: Array, target_radius: Array, source: Array, source_radius: Array, j: Array, k: Array
) -> Array:
    """From source k to target j: the mean of 1/(4π distance) over both walls, exact if coaxial."""
    apart = cdist(target.mean(axis=0), source.mean(axis=0))[j, k]
    lengths = [np.linalg.norm(ends[1] - ends[0], axis=1) for ends in (target, source)]
    a, b = target_radius[j], source_radius[k]
    near = apart < _CLOSE * np.maximum(lengths[0][j], lengths[1][k]) + 2 * (a + b)
    response = 1 / (4 * np.pi * np.sqrt(apart**2 + a**2 + b**2))
    response[near] = _close_response(target[:, j[near]], a[near], source[:, k[near]], b[near])
    return response


def _close_response(target: Array, target_radius: Array, source: Array, source_radius: Array) -> Array:
    (share, along), (turn, around) = _gauss(3), _gauss(8)
    # The substitution θ = πt³ takes out the logarithmic singularity where the walls meet.
    cosine, around = np.cos(np.pi * turn**3), around * 3 * turn**2
    a, b = target_radius[:, None, None], source_radius[:, None, None]
    across = (a - b) ** 2 + 2 * a * b * (1 - cosine) + 1e-30
    length = np.linalg.norm(source[1] - source[0], axis=1)[:, None, None]
    offset = (target[0] - source[0])[:, None] + share[:, None] * (target[1] - target[0])[:, None]
    ahead = (offset * (source[1] - source[0])[:, None]).sum(axis=2, keepdims=True) / length
    aside = np.sqrt(np.maximum((offset**2).sum(axis=2, keepdims=True) - ahead**2, 0) + across)
    mean = (np.arcsinh(ahead / aside) - np.arcsinh((ahead - length) / aside)) / length
    return mean @ around @ along / (4 * np.pi)


class Mirror(NamedTuple):
    """A wall of the domain. With an opposite wall `gap` behind it, there are `repeats` images each way."""

    origin: Array
    normal: Array
    gap: float = 0.0
    repeats: int = 0


def _mirrors(mesh: LocalMesh, facets: Array, centre: Array, size: float) -> tuple[list[Mirror], Array]:
    """Up to three walls at right angles, nearest first; and the facets that belong to none of them."""
    mirrors: list[Mirror] = []
    centres, normals = mesh.facet_centres[facets], mesh.facet_normals[facets]
    left, usable = np.ones(len(facets), dtype=bool), np.ones(len(facets), dtype=bool)
    distance = np.linalg.norm(centres - centre, axis=1)
    while usable.any():
        nearest = np.flatnonzero(usable)[distance[usable].argmin()]
        mirror, alignment = Mirror(centres[nearest], normals[nearest]), normals @ normals[nearest]
        left &= alignment < 0.8
        usable &= np.abs(alignment) < 0.2
        # Any other wall is held at the exact field, unless the soil is a slab too thin for that.
        opposite = (alignment < -0.999) & ((centre - centres) @ mirror.normal < 1.25 * size)
        if opposite.any() and not any(m.repeats for m in mirrors):
            gap = float(((mirror.origin - centres[opposite]) @ mirror.normal).min())
            mirror = mirror._replace(gap=gap, repeats=min(int(np.ceil(5 * PATCH * size / gap)), 40))
            left &= ~opposite
        mirrors.append(mirror)
    return mirrors, facets[left]


def _images(points: Array, mirrors: list[Mirror]) -> list[Array]:
    """The points and their reflections."""
    images = [points]
    for origin, normal, gap, repeats in mirrors:
        images += [x - 2 * ((x - origin) @ normal)[..., None] * normal for x in images]
        images = [x + 2 * gap * n * normal for x in images for n in range(-repeats, repeats + 1)]
    return images


def correction(
    mesh: LocalMesh,
    segments: Segments,
    materials: Array,
    mean: sparse.csr_array,
    lengths: Array,
    share_of: slice,
) -> tuple[sparse.csr_array, Array]:
    """What a share of the patches adds to C between walls, in 1/cm, and the faint entries' sum in each row.

    The walls' `lengths` are given, and `mean` averages over the segments of each.
    """
    centres, size = segments.ends.mean(axis=0), segments.cell_size
    nodes_near, targets_near = KDTree(mesh.points), KDTree(mesh.ends.mean(axis=0))
    wall_of, share = mean.tocsc().indices, mean.tocsc().data
    # Segments in the same two cells share a patch.
    level = np.round(4 * np.log2(size))
    keys = np.column_stack([np.floor(centres / 2 ** (1 + level[:, None] / 4)), level, segments.anisotropy])
    groups = np.unique(keys, axis=0, return_inverse=True)[1]
    kept, faint = [(np.empty(0, int), np.empty(0))], np.zeros(len(lengths))
    for whole in np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])[share_of]:
        for group in np.array_split(whole, -(-len(whole) // _MOST_IN_GROUP)):
            rings = 2 * ring_radius(segments.radius[group], size[group])
            patch = _within(nodes_near, centres[group], PATCH * size[group] + rings)[0]
            targets, inside = _within(targets_near, centres[group], REACH * size[group] + rings)
            # A dip in one soil's Φ says nothing of another's, which may be far smaller at the same head.
            target, source = np.nonzero(
                inside & (materials[mesh.original[targets], None] == materials[group])
            )
            values = _missed(mesh, segments, group, patch, targets, target, source)
            j, k = mesh.original[targets[target]], group[source]
            least = FAINT / (size[k] * np.maximum(segments.anisotropy[k], 1))
            same_wall = wall_of[j] == wall_of[k]
            strong = same_wall | (np.abs(values) > least)
            values *= share[j] * share[k]
            j, k = wall_of[j], wall_of[k]
            np.add.at(faint, j[~strong], (values * lengths[k] / lengths[j])[~strong])
            pairs, index = np.unique((j * np.int64(len(lengths)) + k)[strong], return_inverse=True)
            kept.append((pairs, np.bincount(index, values[strong])))
    pairs, values = map(np.concatenate, zip(*kept, strict=True))
    return sparse.csr_array((values, np.divmod(pairs, len(lengths))), shape=(len(lengths),) * 2), faint


def _within(tree: KDTree, centres: Array, radii: Array) -> tuple[Array, Array]:
    """The points within the radius of any centre, and whether each is within that of each."""
    middle = centres.mean(axis=0)
    reach = (np.linalg.norm(centres - middle, axis=1) + radii).max()
    near = np.array(tree.query_ball_point(middle, reach, return_sorted=True), dtype=int)
    inside = cdist(tree.data[near], centres) <= radii
    return near[inside.any(axis=1)], inside[inside.any(axis=1)]


def _missed(
    mesh: LocalMesh,
    segments: Segments,
    group: Array,
    patch: Array,
    targets: Array,
    target: Array,
    source: Array,
) -> Array:
    """G - W A⁻¹ Wᵀ, for pairs of a place among the `targets` and one in the `group`."""
    # In coordinates shrunk by the root of the anisotropy, the soil is isotropic.
    ratio = segments.anisotropy[group[0]]
    shrink = np.array([ratio**-0.5, ratio**-0.5, 1.0])
    response, mirrors = _mesh_response(mesh, segments, group, patch, targets, shrink)
    radii = [_shrunk_radius(segments, chosen, ratio) for chosen in (mesh.original[targets], group)]
    ends = mesh.ends[:, targets] * shrink
    exact = sum(
        wall_response(ends, radii[0], image * shrink, radii[1], target, source)
        for image in _images(segments.ends[:, group], mirrors)
    )
    return exact / ratio - response[target, source]


def _shrunk_radius(segments: Segments, chosen: Array, ratio: float) -> Array:
    """A circle becomes an ellipse, which draws water as a circle of its mean half-axis does."""
    along = segments.ends[1, chosen] - segments.ends[0, chosen]
    upright = along[:, 2] ** 2 / (along**2).sum(axis=1)
    return segments.radius[chosen] * ratio**-0.5 * (1 + (upright + (1 - upright) / ratio) ** -0.5) / 2


def _mesh_response(
    mesh: LocalMesh, segments: Segments, group: Array, patch: Array, targets: Array, shrink: Array
) -> tuple[Array, list[Mirror]]:
    """W A⁻¹ Wᵀ from a group to its targets, with the exact field held around the patch; and its mirrors."""
    facets = np.unique(mesh.facets_at[patch].indices)
    centre = segments.ends[:, group].mean(axis=(0, 1))
    mirrors, others = _mirrors(mesh, facets, centre, segments.cell_size[group].max())
    sources, sampling = mesh.sampling[group], mesh.sampling[targets]
    # The exact field flows through a wall that has no mirror, so even a source's node is held there.
    free = np.setdiff1d(np.r_[patch, sources.indices], mesh.facet_nodes[others])
    rows = mesh.laplacian[free]
    held = np.setdiff1d(np.r_[rows.indices, sampling.indices], free)
    nodes = np.r_[free, held]
    rows, sampling = _columns(rows, nodes), _columns(sampling, nodes)

    field = np.zeros((len(nodes), len(group)))
    for image in _images(segments.samples[group], mirrors):
        distance = cdist(mesh.points[held] * shrink, image.reshape(-1, 3) * shrink).reshape(
            len(held), *image.shape[:2]
        )
        nearest = 1e-3 * segments.cell_size[group, None]
        field[len(free) :] += (segments.sample_weights[group] / np.maximum(distance, nearest)).sum(axis=-1)
    field *= shrink[0] ** 2 / (4 * np.pi)
    inner = _columns(sources, nodes).T.toarray()[: len(free)] - rows @ field
    factors = splu(rows[:, : len(free)].tocsc(), "MMD_AT_PLUS_A", options={"SymmetricMode": True})
    field[: len(free)] = factors.solve(inner)
    return sampling @ field, mirrors


def _columns(matrix: sparse.csr_array, chosen: Array) -> sparse.csr_array:
    """The chosen columns, at a cost that does not grow with the others."""
    order = np.argsort(chosen)
    places = order[np.searchsorted(chosen, matrix.indices, sorter=order).clip(max=len(chosen) - 1)]
    values = matrix.data * (chosen[places] == matrix.indices)
    return sparse.csr_array((values, places, matrix.indptr), (matrix.shape[0], len(chosen)))
