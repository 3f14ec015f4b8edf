"""Places a root system in a distributed soil mesh: which nodes each segment draws on, and how hard."""

from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

# isort: split
from dolfinx import la
from scipy import sparse

from rootfem.geometry.domain import Domain
from rootfem.geometry.locate import locate
from rootfem.parallel import on_all, on_root
from rootfem.processes.root_system import near_field
from rootfem.processes.root_system.forest import Forest, cell_extents, in_cells
from rootfem.processes.root_system.local_mesh import Entries, gather_near, unroll
from rootfem.scheme.medium import Medium
from rootfem.tabular import Array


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
    itself: Array
    """The diagonal of C."""
    between: sparse.csr_array
    """This rank's share of the rest of C."""
    sleeves: Array
    """The volume of each wall's sleeve; see `_sleeves`."""
    factors: Array
    """The factor on the soil's conductivity at each wall."""


def _join(forest: Forest, sizes: Array, materials: Array) -> Array:
    """Each piece's wall. A piece joins the one before it if no root branches between them."""
    before = np.full(len(forest.nodes), -1)
    before[forest.ends[:, 1]] = np.arange(len(sizes))
    before[np.bincount(forest.segments[:, 0], minlength=len(before)) != 1] = -1
    appears = np.maximum(forest.appears, 0)
    wall_of = np.full(len(sizes), -1)
    lengths: list[float] = []
    for j, k in enumerate(before[forest.ends[:, 0]].tolist()):
        alike = k >= 0 and wall_of[k] >= 0 and materials[j] == materials[k] and appears[j] == appears[k]
        alike = alike and forest.absorbing[j] == forest.absorbing[k]
        if alike and lengths[wall_of[k]] + forest.lengths[j] <= sizes[j] / 2:
            wall_of[j] = wall_of[k]
            lengths[wall_of[k]] += forest.lengths[j]
        else:
            wall_of[j] = len(lengths)
            lengths.append(forest.lengths[j])
    return wall_of


def _with_round_tips(domain: Domain, forest: Forest) -> Array:
    """The pieces' ends, within the period.

    A root ends in a hemisphere, which counts as a cylinder of the same volume.
    """
    ends = forest.nodes[forest.ends.T]
    tips = np.flatnonzero(~np.isin(forest.ends[:, 1], forest.segments[:, 0]))
    beyond = ends[1, tips] + (ends[1] - ends[0])[tips] * (2 / 3 * forest.radius / forest.lengths)[tips, None]
    in_soil = locate(domain, beyond).found & locate(domain, (ends[0, tips] + beyond) / 2).found
    ends[1, tips[in_soil]] = beyond[in_soil]
    centres = ends.mean(axis=0)
    return ends + (domain.periods.wrapped(centres) - centres)


def _sleeves(
    domain: Domain, forest: Forest, ends: Array, extents: Array, sampling: sparse.coo_array
) -> Array:
    """For each piece, the volume of soil that dries with the root, where the mesh sees no dip in Φ.

    The mesh blurs a line sink, and the field that it samples, by a variance v in each direction: the mean
    square distance of W from the axis, less the root's own a², less the h²/8 by which a lumped Laplacian
    sharpens. Moving the volume π v per length behind a resistance of 1/4π undoes that to first order in time.
    """
    offset = domain.periods.shortest(domain.points[sampling.col] - ends.mean(axis=0)[sampling.row])
    along = (ends[1] - ends[0])[sampling.row]
    squares = (np.cross(offset, along) ** 2).sum(axis=1) / (along**2).sum(axis=1)
    spread = domain.comm.allreduce(np.bincount(sampling.row, sampling.data * squares, len(forest.radius)))
    cell = (extents**2).mean(axis=1)
    return np.pi * forest.lengths * np.maximum(spread - forest.radius**2 - cell / 8, forest.radius**2)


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


def contact(medium: Medium, forest: Forest) -> Contact:
    domain, comm, ends = medium.domain, medium.domain.comm, _with_round_tips(medium.domain, forest)
    centres = ends.mean(axis=0)
    cells = in_cells(domain, centres, np.column_stack([cell_extents(domain), medium.cell_material]))
    extents, materials = cells[:, :-1], cells[:, -1].astype(int)
    sizes = extents.max(axis=1)

    rings = near_field.ring_radius(forest.radius, sizes)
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

    segments = near_field.Segments(
        ends, forest.radius, sizes, samples, usable, np.array(medium.anisotropy)[materials]
    )
    turns = domain.periods.turns(samples.reshape(-1, 1, 3)[at.points] - domain.points[domain.cells[at.cells]])
    used = entries != 0
    parts = gather_near(
        medium,
        segments,
        Entries(places[0][used], places[1][used], turns.reshape(-1, 3)[used], entries[used]).summed(),
    )

    wall_of = _join(forest, sizes, materials)
    lengths = np.bincount(wall_of, forest.lengths)
    shares = forest.lengths / lengths[wall_of]
    mean = sparse.csr_array((shares, (wall_of, np.arange(len(shares)))))
    joined, first = (mean @ local).tocoo(), np.unique(wall_of, return_index=True)[1]
    mesh, own_patches = (
        on_root(comm, lambda: unroll(parts, domain.periods, segments)),
        slice(comm.rank, None, comm.size),
    )
    between, faint = on_all(
        comm, lambda: near_field.correction(mesh, segments, materials, mean, lengths, own_patches)
    )
    itself, faint = comm.allreduce(np.array([between.diagonal(), faint]))
    between = between - sparse.diags_array(between.diagonal())
    itself += np.maximum(faint, -np.abs(itself) / 2)
    sleeves = _fitting_in(
        medium, joined, materials[first], np.bincount(wall_of, _sleeves(domain, forest, ends, extents, own))
    )
    factors = (
        np.ones(len(first)) if medium.factor is None else mean @ in_cells(domain, centres, medium.factor)
    )
    return Contact(
        wall_of, materials[first], joined.row, joined.col, joined.data, itself, between, sleeves, factors
    )
