"""Places a root system in a distributed soil mesh: which nodes each segment draws on, and how hard."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import la
from scipy import sparse
from scipy.spatial import KDTree

from rootfem.errors import InputError
from rootfem.geometry.domain import Domain
from rootfem.geometry.locate import locate
from rootfem.geometry.roots.architecture import RootArchitecture
from rootfem.models.common.medium import Medium
from rootfem.models.root_system import near_field
from rootfem.models.root_system.xylem import Xylem
from rootfem.parallel import on_root
from rootfem.solve.assembly import with_ghosts
from rootfem.tabular import Array


def _in_cells(domain: Domain, points: Array, values: Array) -> Array:
    """The values of the cell that each point lies in, on every rank. The points must be in the soil."""
    at = locate(domain, points)
    if not at.found.all():
        x, y, z = points[at.found.argmin()]
        raise InputError(
            "roots.architecture", f"reaches outside the soil, at x = {x:.4g}, y = {y:.4g}, z = {z:.4g} cm."
        )
    found = np.zeros((len(points), *values.shape[1:]))
    found[at.points] = values[at.cells]
    domain.comm.Allreduce(MPI.IN_PLACE, found)
    return found


def _cell_extents(domain: Domain) -> Array:
    return np.ptp(domain.points[domain.cells], axis=1)


def pieces_needed(domain: Domain, whole: RootArchitecture) -> Array:
    """Into how many pieces to cut each segment, so that none is longer than the soil's cells there."""
    sizes = _in_cells(domain, whole.nodes, _cell_extents(domain).max(axis=1))[whole.segments].min(axis=1)
    return np.ceil(whole.lengths / sizes - 1e-6).astype(int).clip(1)


@dataclass(frozen=True)
class Contact:
    """A wall is a run of pieces of root, up to half a cell long, that the soil meets at one head.

    `walls`, `nodes` and `weights` are this rank's entries of W; see `near_field`.
    """

    wall_of: Array
    """Each piece's wall."""
    materials: Array
    walls: Array
    nodes: Array
    weights: Array
    correction: sparse.csr_array
    """C, on rank 0 alone."""
    sleeves: Array
    """The volume of each wall's sleeve; see `_sleeves`."""
    factors: Array
    """The factor on the soil's conductivity at each wall."""


def _join(xylem: Xylem, sizes: Array, materials: Array) -> Array:
    """Each piece's wall. A piece joins the one before it if no root branches between them."""
    before = np.full(len(xylem.nodes), -1)
    before[xylem.segments[:, 1]] = np.arange(len(sizes))
    before[np.bincount(xylem.segments[:, 0], minlength=len(before)) != 1] = -1
    appears = np.maximum(xylem.appears, 0)
    wall_of = np.full(len(sizes), -1)
    lengths: list[float] = []
    for j, k in enumerate(before[xylem.segments[:, 0]].tolist()):
        alike = k >= 0 and wall_of[k] >= 0 and materials[j] == materials[k] and appears[j] == appears[k]
        alike = alike and xylem.absorbing[j] == xylem.absorbing[k]
        if alike and lengths[wall_of[k]] + xylem.lengths[j] <= sizes[j] / 2:
            wall_of[j] = wall_of[k]
            lengths[wall_of[k]] += xylem.lengths[j]
        else:
            wall_of[j] = len(lengths)
            lengths.append(xylem.lengths[j])
    return wall_of


def _with_round_tips(domain: Domain, xylem: Xylem) -> Array:
    """The pieces' ends. A root ends in a hemisphere, which counts as a cylinder of the same volume."""
    ends = xylem.nodes[xylem.segments.T]
    tips = np.flatnonzero(~np.isin(xylem.segments[:, 1], xylem.segments[:, 0]))
    beyond = ends[1, tips] + (ends[1] - ends[0])[tips] * (2 / 3 * xylem.radius / xylem.lengths)[tips, None]
    in_soil = locate(domain, beyond).found
    ends[1, tips[in_soil]] = beyond[in_soil]
    return ends


def _sleeves(domain: Domain, xylem: Xylem, ends: Array, extents: Array, sampling: sparse.coo_array) -> Array:
    """For each piece, the volume of soil that dries with the root, where the mesh sees no dip in Φ.

    The mesh blurs a line sink, and the field that it samples, by a variance v in each direction: the mean
    square distance of W from the axis, less the root's own a², less the h²/8 by which a lumped Laplacian
    sharpens. Moving the volume π v per length behind a resistance of 1/4π undoes that to first order in time.
    """
    offset, along = domain.points[sampling.col] - ends[0, sampling.row], (ends[1] - ends[0])[sampling.row]
    squares = (np.cross(offset, along) ** 2).sum(axis=1) / (along**2).sum(axis=1)
    spread = domain.comm.allreduce(np.bincount(sampling.row, sampling.data * squares, len(xylem.radius)))
    cell = (extents**2).mean(axis=1)
    return np.pi * xylem.lengths * np.maximum(spread - xylem.radius**2 - cell / 8, xylem.radius**2)


def _fitting_in(medium: Medium, sampling: sparse.coo_array, materials: Array, sleeves: Array) -> Array:
    """The sleeves, shrunk where roots are so dense that they would take over 3/4 of a node's soil."""
    domain, crowding = medium.domain, np.ones(len(sleeves))
    for m in np.unique(materials).tolist():
        mine = materials[sampling.row] == m
        walls, nodes = sampling.row[mine], sampling.col[mine]
        taken = la.vector(domain.space.dofmap.index_map)
        np.add.at(taken.array, nodes, sampling.data[mine] * sleeves[walls])
        taken.scatter_reverse(la.InsertMode.add)
        taken.scatter_forward()
        np.maximum.at(crowding, walls, taken.array[nodes] / (0.75 * medium.volumes[m][nodes]))
    domain.comm.Allreduce(MPI.IN_PLACE, crowding, MPI.MAX)
    return sleeves / crowding


def contact(medium: Medium, xylem: Xylem) -> Contact:
    domain, comm, ends = medium.domain, medium.domain.comm, _with_round_tips(medium.domain, xylem)
    centres = ends.mean(axis=0)
    cells = _in_cells(domain, centres, np.column_stack([_cell_extents(domain), medium.cell_material]))
    extents, materials = cells[:, :-1], cells[:, -1].astype(int)
    sizes = extents.max(axis=1)

    rings = near_field.ring_radius(xylem.radius, sizes)
    # Samples outside the soil, or in another soil with its own Φ, are dropped. The centre stands in for all.
    samples = np.concatenate([near_field.ring_points(ends, rings), centres[:, None]], axis=1)
    at = locate(domain, samples.reshape(-1, 3))
    segment = at.points // samples.shape[1]
    usable = np.zeros(samples.shape[:2])
    usable.flat[at.points] = medium.cell_material[at.cells] == materials[segment]
    comm.Allreduce(MPI.IN_PLACE, usable)
    usable[:, -1] = ~usable[:, :-1].any(axis=1)
    usable /= usable.sum(axis=1, keepdims=True)
    entries = (at.weights * usable.flat[at.points][:, None]).ravel()
    places = np.repeat(segment, domain.cells.shape[1]), domain.cells[at.cells].ravel()
    local = sparse.csr_array((entries, places), shape=(len(centres), domain.size))
    local.eliminate_zeros()
    own = local.tocoo()

    ids = with_ghosts(medium.index_map, domain.node_ids).astype(np.int64)
    reach = (near_field.PATCH + 2) * sizes.max() + 3 * rings.max()
    near = np.isfinite(KDTree(centres).query(medium.points, distance_upper_bound=reach)[0])
    # The dip is worked out for uniform soil, and scaled by the factor at each wall.
    uniform = (
        medium.edges if medium.factor is None else [medium.assemble_edges(m, None) for m in medium.materials]
    )
    pairs = np.hstack([edges.ends for edges in uniform])
    kept = near[pairs].all(axis=0)
    conductance = np.concatenate([edges.conductance for edges in uniform])[kept]
    facets, normals = domain.outer_facets()
    parts = comm.gather(
        (ids[near], medium.points[near], ids[pairs[:, kept]].T, conductance, own.row, ids[own.col], own.data)
    )

    def correct() -> sparse.csr_array:
        node_ids, points, edge_ids, t, rows, column_ids, weights = map(
            np.concatenate, zip(*parts, strict=True)
        )
        node_ids, first = np.unique(node_ids, return_index=True)
        points, (i, j) = points[first], np.searchsorted(node_ids, edge_ids).T
        laplacian = sparse.csr_array(
            (np.r_[t, t, -t, -t], (np.r_[i, j, i, j], np.r_[i, j, j, i])), (len(points),) * 2
        )
        gap, corners = KDTree(points).query(facets, distance_upper_bound=1e-6 * sizes.min())
        order = np.lexsort(facets.mean(axis=1).T)  # makes ties between walls independent of the partition
        corners = np.where(np.isfinite(gap), corners, -1)[order]
        mesh = near_field.Patchwork(points, laplacian, corners, facets.mean(axis=1)[order], normals[order])
        sampling = sparse.csr_array(
            (weights, (rows, np.searchsorted(node_ids, column_ids))), (len(centres), len(points))
        )
        anisotropy = np.array(medium.anisotropy)[materials]
        found = near_field.correction(
            mesh, near_field.Segments(ends, xylem.radius, sizes, samples, usable, sampling, anisotropy)
        ).tocoo()
        # A dip in one soil's Φ says nothing of another's, which may be far smaller at the same head.
        found.data *= materials[found.row] == materials[found.col]
        found.eliminate_zeros()
        return found.tocsr()

    wall_of = _join(xylem, sizes, materials)
    shares = xylem.lengths / np.bincount(wall_of, xylem.lengths)[wall_of]
    mean = sparse.csr_array((shares, (wall_of, np.arange(len(shares)))))
    joined, first = (mean @ local).tocoo(), np.unique(wall_of, return_index=True)[1]
    corrected = on_root(comm, lambda: mean @ correct() @ mean.T, share=False)
    sleeves = _fitting_in(
        medium, joined, materials[first], np.bincount(wall_of, _sleeves(domain, xylem, ends, extents, own))
    )
    factors = (
        np.ones(len(first)) if medium.factor is None else mean @ _in_cells(domain, centres, medium.factor)
    )
    return Contact(
        wall_of, materials[first], joined.row, joined.col, joined.data, corrected, sleeves, factors
    )
