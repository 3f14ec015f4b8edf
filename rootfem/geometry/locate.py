"""Finds points in a distributed mesh."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import geometry

from rootfem.geometry.domain import Domain
from rootfem.tabular import Array

_BATCH = 50_000
_NOWHERE = np.iinfo(np.int64).max


@dataclass(frozen=True)
class Located:
    """Each point that lies in the mesh is held by exactly one rank."""

    found: Array
    """Whether each point lies in the mesh; the same on all ranks."""
    points: Array
    """The indices of the points that this rank holds."""
    cells: Array
    weights: Array
    """For each of them, the weights of its cell's nodes in linear interpolation."""


def locate(domain: Domain, points: Array) -> Located:
    """All ranks pass the same points. A point between cells goes to the first of them in the whole mesh.

    One beyond a periodic side comes back through the other.
    """
    mesh, count = domain.mesh, len(points)
    if not count:
        return Located(
            np.empty(0, bool), np.empty(0, int), np.empty(0, int), np.empty((0, domain.cells.shape[1]))
        )
    padded = np.zeros((count, 3))
    padded[:, : domain.dim] = domain.periods.wrapped(points)
    own = np.arange(mesh.topology.index_map(domain.dim).size_local, dtype=np.int32)
    slack = 1e-9 * np.abs(padded).max() + 1e-12
    first = np.full(count, _NOWHERE)
    cells, weights = np.zeros(count, int), np.zeros((count, domain.cells.shape[1]))
    tree: Any = geometry.bb_tree(mesh, domain.dim, padding=slack, entities=own) if len(own) else None
    for start in range(0, count if len(own) else 0, _BATCH):
        candidates = geometry.compute_collisions_points(tree, padded[start : start + _BATCH])
        near, offsets = candidates.array, candidates.offsets
        k = start + np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        if not len(k):
            continue
        shapes = _shapes(domain, domain.corners(near), padded[k, : domain.dim])
        inside = np.flatnonzero(shapes.min(axis=1) > -1e-6)
        np.minimum.at(first, k[inside], domain.cell_ids[near[inside]])
        best = inside[domain.cell_ids[near[inside]] == first[k[inside]]]
        cells[k[best]], weights[k[best]] = near[best], shapes[best]
    lowest = first.copy()
    domain.comm.Allreduce(MPI.IN_PLACE, lowest, MPI.MIN)
    found = lowest < _NOWHERE
    mine = np.flatnonzero(found & (first == lowest))
    return Located(found, mine, cells[mine], weights[mine])


def _shapes(domain: Domain, corners: Array, points: Array) -> Array:
    """The shape functions of each cell at its point, by Newton's method; -1 where that finds no place."""
    element = domain.space.element.basix_element
    corners, points = corners - corners[:, :1], points - corners[:, 0]
    places, left = np.tile(element.points.mean(axis=0), (len(points), 1)), np.arange(len(points))
    for _ in range(20):
        mapped = element.tabulate(1, places[left])[..., 0].transpose(1, 0, 2) @ corners[left]
        slopes = mapped[:, 1:].transpose(0, 2, 1)
        slopes[np.linalg.det(slopes) == 0] = np.eye(domain.dim)  # far outside a distorted cell
        steps = np.linalg.solve(slopes, (points[left] - mapped[:, 0])[..., None])[..., 0]
        places[left] = np.clip(places[left] + steps, -10, 10)
        if not len(left := left[np.abs(steps).max(axis=1) > 1e-9]):
            break
    shapes = element.tabulate(0, places)[0, :, :, 0]
    shapes[left] = -1
    return shapes
