"""The soil's mesh near the roots, gathered on one rank. Across a periodic side it goes on, with the roots."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from rootfem.geometry.periodic import Periods
from rootfem.processes.root_system.near_field import PATCH, REACH, LocalMesh, Segments, ring_radius
from rootfem.scheme.medium import Medium
from rootfem.solve.assembly import with_ghosts
from rootfem.tabular import Array


class Entries(NamedTuple):
    """Of W. A node counts as lying `turns` periods from its own point."""

    segments: Array
    nodes: Array
    turns: Array
    weights: Array

    def summed(self) -> "Entries":
        """With one entry for each place."""
        columns = np.array([self.segments, self.nodes, *self.turns.T])
        least = columns.min(axis=1, initial=0)
        shape = columns.max(axis=1, initial=0) - least + 1
        keys, index = np.unique(np.ravel_multi_index(columns - least[:, None], shape), return_inverse=True)
        segments, nodes, *turns = np.unravel_index(keys, shape) + least[:, None]
        return Entries(segments, nodes, np.transpose(turns), np.bincount(index, self.weights))


@dataclass(frozen=True)
class Gathered:
    """Nodes are numbered by their place in `points`."""

    points: Array
    edges: Array
    conductances: Array
    entries: Entries
    facets: Array
    normals: Array


def _reach(segments: Segments, cells: float) -> float:
    return cells * segments.cell_size.max() + 3 * ring_radius(segments.radius, segments.cell_size).max()


def _near(segments: Segments, points: Array, reach: float, periods: Periods) -> Array:
    """For each copy of the domain within reach, whether each of its points is that near to a segment."""
    tree, shifts = KDTree(segments.ends.mean(axis=0)), periods.copies(reach) * periods.lengths
    return np.array(
        [np.isfinite(tree.query(points + shift, distance_upper_bound=reach)[0]) for shift in shifts]
    )


def gather_near(medium: Medium, segments: Segments, entries: Entries) -> Any:
    """A Gathered on rank 0. The dip is worked out for uniform soil, and later scaled at each wall."""
    domain, ids = medium.domain, with_ghosts(medium.index_map, medium.domain.node_ids).astype(np.int64)
    near = _near(segments, medium.points, _reach(segments, PATCH + 2), domain.periods).any(axis=0)
    uniform = (
        medium.edges
        if medium.factor is None
        else [medium.assemble_edges(m, uniform=True) for m in medium.materials]
    )
    pairs = np.hstack([edges.ends for edges in uniform])
    kept = near[pairs].all(axis=0)
    conductance = np.concatenate([edges.conductance for edges in uniform])[kept]
    facets, normals = domain.outer_facets()
    own = ids[near], medium.points[near], ids[pairs[:, kept]].T, conductance
    parts = domain.comm.gather((*own, *entries._replace(nodes=ids[entries.nodes])))
    if parts is None:
        return None
    node_ids, points, edge_ids, conductances, *rest = map(np.concatenate, zip(*parts, strict=True))
    node_ids, first = np.unique(node_ids, return_index=True)
    entries = Entries(*rest)._replace(nodes=np.searchsorted(node_ids, rest[1]))
    order = np.lexsort(facets.mean(axis=1).T)  # makes ties between walls independent of the partition
    edges = np.searchsorted(node_ids, edge_ids).T
    return Gathered(points[first], edges, conductances, entries, facets[order], normals[order])


def unroll(mesh: Gathered, periods: Periods, segments: Segments) -> LocalMesh:
    reach = _reach(segments, PATCH + 2)
    copies, near = periods.copies(reach), _near(segments, mesh.points, reach, periods)
    copy, node = np.nonzero(near)
    points = mesh.points[node] + copies[copy] * periods.lengths
    most = copies.max(axis=0)
    numbers = np.full((*(2 * most + 1), len(mesh.points)), -1)
    numbers[(*(copies[copy] + most).T, node)] = np.arange(len(node))

    def number(nodes: Array, turns: Array) -> Array:
        """-1 for a node that is not near."""
        within = (np.abs(turns) <= most).all(axis=-1)
        return np.where(within, numbers[(*(turns.clip(-most, most) + most).T, nodes)], -1)

    (i, j), t = mesh.edges, np.tile(mesh.conductances, len(copies))
    across = periods.turns(mesh.points[i] - mesh.points[j])
    i, j = (
        np.concatenate([number(end, turn + more) for turn in copies])
        for end, more in ((i, 0 * across), (j, across))
    )
    i, j, t = (values[(i >= 0) & (j >= 0)] for values in (i, j, t))
    laplacian = sparse.csr_array(
        (np.r_[t, t, -t, -t], (np.r_[i, j, i, j], np.r_[i, j, j, i])), (len(points),) * 2
    )

    facets = (mesh.facets + (copies * periods.lengths)[:, None, None]).reshape(-1, *mesh.facets.shape[1:])
    gap, corners = KDTree(points).query(facets, distance_upper_bound=1e-6 * segments.cell_size.min())
    corners, normals = np.where(np.isfinite(gap), corners, -1), np.tile(mesh.normals, (len(copies), 1))

    # The segments themselves come first, and then those of their copies that a correction may reach.
    reach, entries = _reach(segments, REACH), mesh.entries
    turns, reached = periods.copies(reach), _near(segments, segments.ends.mean(axis=0), reach, periods)
    copy, original = np.nonzero(reached)
    rows = np.where(reached, np.cumsum(reached).reshape(reached.shape) - 1, -1)[:, entries.segments]
    own, entry = np.nonzero(rows >= 0)
    columns = number(entries.nodes[entry], entries.turns[entry] + turns[own])
    found = columns >= 0
    sampling = sparse.csr_array(
        (entries.weights[entry][found], (rows[own, entry][found], columns[found])),
        (len(original), len(points)),
    )
    ends = segments.ends[:, original] + turns[copy] * periods.lengths
    return LocalMesh(points, laplacian, corners, facets.mean(axis=1), normals, sampling, ends, original)
