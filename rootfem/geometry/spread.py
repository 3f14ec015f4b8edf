"""A whole mesh spread over the ranks as a DOLFINx mesh, and values gathered back from them."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import basix.ufl
import dolfinx
import ufl

from rootfem.geometry.arrays import MeshArrays
from rootfem.geometry.periodic import first_twins
from rootfem.tabular import Array

UFL_CELLS = {
    "line": "interval",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "hexahedron": "hexahedron",
}
_TENSOR_ORDER = {"quad": [0, 1, 3, 2], "hexahedron": [0, 1, 3, 2, 4, 5, 7, 6]}
_MOST_CELLS, _MOST_MESHES = 5000, 4
_recent: dict[tuple[str, bytes, bytes], "Spread"] = {}
"""The last few small meshes on one rank, which a loop of runs would otherwise make again and again."""


def reordered(cell_type: str, cells: Array) -> Array:
    """Cells with their nodes in DOLFINx's order, if they were in meshio's, and the other way round."""
    return cells[:, _TENSOR_ORDER.get(cell_type, slice(None))]


@dataclass(frozen=True)
class Spread:
    """A DOLFINx mesh, and the numbers in the whole mesh of this rank's geometry nodes and cells."""

    mesh: Any
    node_ids: Array
    cell_ids: Array
    false_facets: Array | None = None
    """The facets of this rank that DOLFINx takes for outer ones, but are not. None if no rank has any."""
    remembered: dict[Any, tuple[Any, Any]] = field(default_factory=dict, repr=False, compare=False)
    """See `Domain.remember`."""
    twins: Array | None = None
    """In a periodic mesh, the node that stands for each node of the whole."""

    @classmethod
    def of(cls, arrays: MeshArrays | None, comm: Any) -> "Spread":
        """`arrays` is given on rank 0 alone."""
        if comm.bcast(arrays and arrays.periodic):
            return cls._joined(comm.bcast(arrays), comm)
        if comm.size > 1 or arrays is None or len(arrays.cells) > _MOST_CELLS:
            return cls.made(arrays, comm)
        key = arrays.cell_type, arrays.points.tobytes(), arrays.cells.tobytes()
        spread = _recent.pop(key, None)
        if spread is None or not spread._lies_at(arrays.points):
            spread = cls.made(arrays, comm)
        _recent[key] = spread
        if len(_recent) > _MOST_MESHES:
            del _recent[next(iter(_recent))]
        return spread

    def _lies_at(self, points: Array) -> bool:
        """False if someone has moved the DOLFINx mesh."""
        return np.array_equal(self.mesh.geometry.x[:, : points.shape[1]], points[self.node_ids])

    @classmethod
    def made(cls, arrays: MeshArrays | None, comm: Any, owners: Array | None = None) -> "Spread":
        """Without the cells' `owners`, which all ranks must have, DOLFINx chooses them."""
        cell_type, width = comm.bcast(arrays and (arrays.cell_type, arrays.points.shape[1]))
        element = basix.ufl.element("Lagrange", UFL_CELLS[cell_type], 1, shape=(width,))
        cells, points, links = np.empty((0, element.dim // width), np.int64), np.empty((0, width)), 2
        if arrays is not None:
            points, cells = arrays.points, reordered(cell_type, arrays.cells)
            if cell_type == "line":  # a root system branches
                links = max(2, int(np.bincount(cells.ravel()).max()))
        links = comm.bcast(links)
        partitioner = None
        if comm.size > 1:  # without ghosts, a 1-D mesh gains false boundaries between the ranks
            chosen = [] if owners is None else [partial(_destinations, owners)]
            partitioner = dolfinx.mesh.create_cell_partitioner(
                *chosen, dolfinx.mesh.GhostMode.shared_facet, links
            )
        mesh = dolfinx.mesh.create_mesh(comm, cells, ufl.Mesh(element), points, partitioner, links)
        return cls(mesh, mesh.geometry.input_global_indices, mesh.topology.original_cell_index)

    @classmethod
    def _joined(cls, arrays: MeshArrays, comm: Any) -> "Spread":
        """The topology has one vertex for all twins, so every function space is periodic.

        The geometry keeps them apart, so the cells at a seam have their true shape.
        """
        twins = first_twins(arrays)
        kept, number = np.unique(twins, return_inverse=True)
        merged = replace(arrays, points=arrays.points[kept], cells=number[arrays.cells])
        closed = cls.made(merged if comm.rank == 0 else None, comm, _slices(arrays, comm.size))
        corners = reordered(arrays.cell_type, arrays.cells)[closed.cell_ids]
        nodes, dofmap = np.unique(corners, return_inverse=True)
        geometry = dolfinx.mesh.create_geometry(
            dolfinx.common.IndexMap(comm, len(nodes)),
            dofmap.reshape(corners.shape).astype(np.int32),
            closed.mesh.geometry.cmaps[0],
            arrays.points[nodes],
            nodes.astype(np.int64),
        )
        mesh = dolfinx.mesh.Mesh(
            dolfinx.cpp.mesh.Mesh_float64(comm, closed.mesh.topology._cpp_object, geometry._cpp_object),
            ufl.Mesh(closed.mesh.ufl_domain().ufl_coordinate_element()),
        )
        return cls(mesh, nodes, np.array(closed.cell_ids), twins=twins)


def _slices(arrays: MeshArrays, ranks: int) -> Array | None:
    """The owners of cells in upright slices, unless those would be thin.

    The shortest cut through a periodic soil is level, which would give one rank most of the roots.
    """
    across = arrays.points[:, :-1]
    if ranks == 1 or not across.shape[1]:
        return None
    along = across[:, np.ptp(across, axis=0).argmax()][arrays.cells]
    if np.ptp(along) < 4 * ranks * np.median(np.ptp(along, axis=1)):
        return None
    return np.argsort(np.argsort(along.mean(axis=1), kind="stable")) * ranks // len(along)


def _destinations(owners: Array, comm: Any, parts: int, neighbours: Any, ghosting: bool) -> Any:
    """For each of rank 0's cells, its owner and then those of its neighbours."""
    cells = np.arange(neighbours.num_nodes)
    beside = np.repeat(cells, np.diff(neighbours.offsets))
    keys = np.unique(
        np.r_[cells * parts, beside * parts + (owners[neighbours.array] - owners[beside]) % parts]
    )
    ranks, starts = (
        (owners[keys // parts] + keys) % parts,
        np.searchsorted(keys, np.arange(len(cells) + 1) * parts),
    )
    return dolfinx.cpp.graph.AdjacencyList_int32(ranks.astype(np.int32), starts.astype(np.int32))


def gather_by_id(comm: Any, ids: Array, values: Array) -> Array:
    """All ranks' values, ordered by their ids, on rank 0. The other ranks get an empty array."""
    if comm.size > 1:
        if (parts := comm.gather((ids, values))) is None:
            return values[:0]
        ids, values = (np.concatenate(part) for part in zip(*parts, strict=True))
    return values[ids.argsort(kind="stable")]
