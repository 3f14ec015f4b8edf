"""Domain: a distributed DOLFINx mesh with named regions and boundaries, and a volume weight."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from mpi4py import MPI

# isort: split
import basix
import dolfinx
import ufl
from dolfinx import fem

from rootfem.errors import InputError, check_choice
from rootfem.geometry.arrays import FACET_TYPE, MeshArrays
from rootfem.geometry.choosing import (
    Where,
    centred_in,
    check_layers,
    check_names,
    check_numbers,
    corner_depths,
    holds,
)
from rootfem.geometry.facets import facet_keys, outward_normals
from rootfem.geometry.periodic import Periods
from rootfem.geometry.refine.fitting import cut_at, ends_in_facets, holds_a_level, layered
from rootfem.geometry.spread import Spread, gather_by_id, reordered
from rootfem.geometry.surface import Surface
from rootfem.parallel import end_together, on_all, on_root
from rootfem.tabular import Array

__all__ = ["Domain", "WeightedMeasure", "check_layers", "check_names", "check_numbers", "gather_by_id"]


@dataclass(frozen=True)
class WeightedMeasure:
    """A UFL measure that carries the domain's weight. Call it with a name for one region or boundary."""

    weight: Any
    measure: Any
    tags: Mapping[str, int]

    def __call__(self, name: str | None = None, *, degree: int | None = None) -> "WeightedMeasure":
        tag = None if name is None else self.tags[check_choice("measure", name, self.tags)]
        return WeightedMeasure(self.weight, self.measure(tag, degree=degree), self.tags)

    def __rmul__(self, integrand: Any) -> Any:
        return integrand * self.weight * self.measure


class Domain:
    """Where a model is solved, from `column`, `slab`, `cylinder`, `box`, `read` or `from_mesh`.

    `mesh` is the DOLFINx mesh and `space` its piecewise-linear functions. `dx` and `ds` integrate with
    `weight`, which is 2πr if `axisymmetric`. It also has `points`, `comm`, `dim`, the names of its `regions`
    and `boundaries`, and the `plan_area` that its ground covers. Methods that return a Domain leave this one
    unchanged. `warnings` holds what was said about the mesh when it was made.

    Where sides are joined, `periods` is true and `space` is periodic: a node on a seam has its point on the
    low side. So take a cell's shape from `corners`, and an edge's from `periods.shortest`.
    """

    former: Callable[[Any], "Domain"] | None = None
    """Makes, on a communicator, the domain that the first release gave for the same call, if that differs."""
    fixed_resolution = False
    """Whether the user chose the size of the cells, with `cells` or `refine`. A run then keeps this mesh."""
    from_memory = False
    """Whether `mesh` is one that the user made."""
    moves = 0
    """How often `move_to` has moved it."""

    def __init__(
        self,
        arrays: MeshArrays | None,
        comm: Any,
        *,
        axisymmetric: bool = False,
        warnings: Sequence[str] = (),
        spread: Spread | None = None,
    ) -> None:
        """`arrays` is read on rank 0, which keeps it for output. `spread` is its DOLFINx mesh, if any."""
        self.comm, self.axisymmetric, self._arrays = comm, axisymmetric, arrays if comm.rank == 0 else None
        self.warnings = tuple(warnings)
        if comm.size > 1:
            end_together()
        whole = self._arrays
        self.regions, self.boundaries = comm.bcast(whole and (whole.regions, tuple(whole.boundaries)))
        self._spread = spread = spread or Spread.of(whole, comm)
        self.mesh, width = spread.mesh, spread.mesh.geometry.dim
        self.dim = self.mesh.topology.dim
        self.space, self.cell_space = self.remember(
            "spaces", lambda: [fem.functionspace(self.mesh, kind) for kind in (("Lagrange", 1), ("DG", 0))]
        )
        self.points = np.empty((self.size, width))
        """The coordinates of this rank's nodes, ghosts included, in the order of `space`."""
        self.periods: Periods = comm.bcast(whole and Periods.of(whole))
        self.points[self.cells] = self.periods.wrapped(self.mesh.geometry.x[:, :width])[self._geometry_cells]
        self.node_ids = np.empty(self.size, dtype=np.int64)
        """The nodes' numbers in the whole mesh, which do not depend on the number of ranks."""
        ids = spread.node_ids if spread.twins is None else spread.twins[spread.node_ids]
        self.node_ids[self.cells] = ids[self._geometry_cells]
        self.cell_ids = spread.cell_ids
        """The same for this rank's cells."""
        self.cell_region = comm.bcast(whole and whole.cell_region)[self.cell_ids]
        self._facet_tag = self._tag_facets()
        self.on_move: list[Callable[[], None]] = []
        self._coordinates = self.mesh.geometry.x, self.mesh.geometry.x.tobytes()

    def __repr__(self) -> str:
        topology = self.mesh.topology
        kind = "axisymmetric" if self.axisymmetric else f"{self.dim}-D"
        return f"Domain({kind}, {topology.index_map(self.dim).size_global:,} {topology.cell_name()} cells)"

    def _repr_html_(self) -> str | None:
        from rootfem.geometry.picture import mesh_html

        return mesh_html(self) if self.comm.size == 1 else None

    def plot(self) -> Any:
        """The mesh with its regions and boundaries, as a new Matplotlib figure. All ranks must call it."""
        from rootfem.display.style import Unsaved
        from rootfem.geometry.picture import mesh_figure

        return Unsaved() if (mesh := self.whole()) is None else mesh_figure(mesh, self.axisymmetric)

    def check_unmoved(self) -> None:
        """What a domain knows of its mesh was worked out from the coordinates at its making."""
        moved = self._coordinates[0].tobytes() != self._coordinates[1]
        if moved if self.comm.size == 1 else self.comm.allreduce(moved, MPI.LOR):
            raise InputError(
                "domain",
                "its mesh has been moved since the domain was made, which a model cannot follow. Move the "
                "mesh first, and then make the domain with rootfem.geometry.from_mesh.",
            )

    def movable(self) -> "Domain":
        """The same domain on a mesh of its own, which `move_to` may move."""
        whole = self.whole()
        spread = Spread.made(whole, self.comm)
        return Domain(whole, self.comm, axisymmetric=self.axisymmetric, warnings=self.warnings, spread=spread)

    def move_to(self, points: Array) -> None:
        """Put this rank's nodes in other places. The ground stays as it was when it was first asked for."""
        self.points[:], self.moves = points, self.moves + 1
        self.mesh.geometry.x[self._geometry_cells, : self.dim] = points[self.cells]
        for action in self.on_move:
            action()

    def remember[T](self, name: Hashable, make: Callable[[], T], *inputs: Any) -> T:
        """What `make` gives from the mesh and from the `inputs`, which are numbers or arrays.

        All domains on one mesh share the last result under each name. So it must not be changed, and all
        ranks must ask for it together.
        """
        slot, kept = (name, self.axisymmetric), self._spread.remembered
        same = slot in kept and all(map(np.array_equal, kept[slot][0], inputs))
        if not (same if self.comm.size == 1 else self.comm.allreduce(same, MPI.LAND)):
            kept.pop(slot, None)
            kept[slot] = [np.array(given) for given in inputs], make()
        return kept[slot][1]

    def _tag_facets(self) -> Array:
        """For each of this rank's outer facets, its boundary's index in `boundaries`, or -1."""
        topology = self.mesh.topology
        topology.create_connectivity(self.dim - 1, self.dim)
        self._facets = dolfinx.mesh.exterior_facet_indices(topology)
        if self._spread.false_facets is not None:
            self._facets = self._facets[~np.isin(self._facets, self._spread.false_facets)]
        self._facet_cells = np.reshape(
            dolfinx.cpp.fem.compute_integration_domains(
                fem.IntegralType.exterior_facet, topology._cpp_object, self._facets
            ),
            (-1, 2),
        )
        corners = np.array(basix.topology(self.mesh.basix_cell())[self.dim - 1])
        self._facet_nodes = self._geometry_cells[self._facet_cells[:, :1], corners[self._facet_cells[:, 1]]]
        named = self.comm.bcast(self._arrays and list(self._arrays.boundaries.values()))
        facets = np.sort(np.vstack([*named, self._spread.node_ids[self._facet_nodes]]), axis=1)
        unique, index = np.unique(facets, axis=0, return_inverse=True)
        tag, start = np.full(len(unique), -1, dtype=np.int32), 0
        for k, part in enumerate(named):
            tag[index[start : start + len(part)]] = k
            start += len(part)
        return tag[index[start:]]

    @property
    def _geometry_cells(self) -> Array:
        return self.mesh.geometry.dofmaps[0]

    @property
    def cells(self) -> Array:
        """The nodes of each of this rank's cells, ghosts included."""
        return self.space.dofmap.list

    def corners(self, cells: Array | slice = slice(None)) -> Array:
        """The coordinates of the nodes of this rank's cells, or of some, by cell and node."""
        return self._places(self._geometry_cells[cells])

    def _places(self, geometry_nodes: Array) -> Array:
        return self.mesh.geometry.x[:, : self.mesh.geometry.dim][geometry_nodes]

    @cached_property
    def owned(self) -> int:
        """How many of this rank's nodes are its own. They come before its ghosts."""
        return self.space.dofmap.index_map.size_local

    @property
    def size(self) -> int:
        return self.owned + self.space.dofmap.index_map.num_ghosts

    @property
    def amount(self) -> tuple[int, int]:
        """The dimension of an amount of water: a length in a column, an area in a slab, else a volume."""
        return self.dim + self.axisymmetric, 0

    @property
    def weight(self) -> Any:
        return 2 * math.pi * ufl.SpatialCoordinate(self.mesh)[0] if self.axisymmetric else 1.0

    @cached_property
    def dx(self) -> WeightedMeasure:
        cells = np.arange(len(self.cell_region), dtype=np.int32)
        tags = dolfinx.mesh.meshtags(self.mesh, self.dim, cells, self.cell_region.astype(np.int32))
        measure = ufl.Measure("dx", self.mesh, subdomain_data=tags)
        return WeightedMeasure(self.weight, measure, {name: k for k, name in enumerate(self.regions)})

    @cached_property
    def ds(self) -> WeightedMeasure:
        unnamed = len(self.boundaries)
        values = np.where(self._facet_tag < 0, unnamed, self._facet_tag).astype(np.int32)
        tags = dolfinx.mesh.meshtags(self.mesh, self.dim - 1, self._facets, values)
        everywhere = "everywhere" if self._spread.false_facets is None else tuple(range(unnamed + 1))
        measure = ufl.Measure("ds", self.mesh, everywhere, subdomain_data=tags)
        return WeightedMeasure(self.weight, measure, {name: k for k, name in enumerate(self.boundaries)})

    def boundary_measure(self, name: str | None, field: str = "boundary") -> WeightedMeasure:
        """As `ds(name)`, or all of `ds` for None, but one compiled form serves every boundary."""
        return self.measure_on(self._select(name, field))

    def measure_on(self, chosen: Array) -> WeightedMeasure:
        """That of some of this rank's outer facets, which are in the order of `facets_of(None)`."""
        facets = self._facet_cells[chosen].ravel()
        return WeightedMeasure(self.weight, ufl.Measure("ds", self.mesh, 1, subdomain_data=[(1, facets)]), {})

    def facets_of(self, name: str | None, field: str = "boundary") -> Array:
        """This rank's facets of a boundary, or of the whole outside for None."""
        return self._facets[self._select(name, field)]

    def _select(self, name: str | None, field: str) -> Array:
        if name is None:
            return np.ones(len(self._facets), dtype=bool)
        if name not in self.boundaries and name in self.periods.joined_sides():
            raise InputError(
                field, f"{name!r} is no boundary, since `periodic` joins it to the opposite side."
            )
        chosen = self._facet_tag == self.boundaries.index(check_choice(field, name, self.boundaries))
        if not self.comm.allreduce(int(chosen.sum())):
            raise InputError(field, f"{name!r} has no facet of its own on the outside of the mesh.")
        return chosen

    def outer_facets(self) -> tuple[Array, Array]:
        """The corners and outward unit normals of the outer facets of the whole mesh, on every rank."""
        _, corners, normal = self.own_outer_facets()
        return np.concatenate(self.comm.allgather(corners)), np.concatenate(self.comm.allgather(normal))

    def own_outer_facets(self) -> tuple[Array, Array, Array]:
        """The nodes, corners and normals of this rank's alone."""
        cells, sides = self._facet_cells.T
        local = np.array(basix.topology(self.mesh.basix_cell())[self.dim - 1])[sides]
        corners = self._places(self._facet_nodes)
        return self.cells[cells[:, None], local], corners, outward_normals(corners, self._centres(cells))

    def _centres(self, cells: Array | slice) -> Array:
        return self.corners(cells).mean(axis=1)

    @cached_property
    def surface(self) -> Surface:
        """The ground, from which depths are measured. All ranks must ask for it the first time."""
        return self.remember("surface", lambda: Surface(*self.outer_facets(), self.axisymmetric))

    @property
    def plan_area(self) -> float:
        """The area that the ground covers, seen from above: 1 for a column and a length for a slab."""
        return self.surface.area

    def with_layers(self, layers: Mapping[str, float], *, keep: str | None = None) -> "Domain":
        """The domain with new regions, each down to a depth below the ground.

        Cells that hold a layer's bottom are cut there, and `mesh` is then a new object.

        Args:
            layers: The name of each layer, with the depth of its bottom (cm).
            keep: A region that stays as it is, such as a root.
        """
        if keep is not None and keep in layers:
            raise InputError(f"layers.{keep}", "has the name of the region that is kept.")
        kept = -1 if keep is None else self.regions.index(check_choice("keep", keep, self.regions))
        names, surface = tuple(layers) if keep is None else (*layers, keep), self.surface
        depths = surface.depth(self.points)
        deepest = np.r_[depths, surface.depth(self._centres(slice(None)))].max(initial=0)
        bottoms = np.array(check_layers(layers, self.comm.allreduce(deepest, MPI.MAX)))
        if self.comm.allreduce(holds_a_level(surface, self.corners(), depths[self.cells], bottoms), MPI.LOR):
            domain = self._remade(lambda whole: layered(whole, surface, names, bottoms, kept))
            region = domain.cell_region
        else:
            domain, region = (
                self,
                np.where(self.cell_region == kept, len(layers), self._layers_of_centres(bottoms)),
            )
        counts = self.comm.allreduce(np.bincount(region, minlength=len(layers))[: len(layers)])
        if counts.min() == 0:
            raise InputError(f"layers.{list(layers)[counts.argmin()]}", "holds no part of the mesh.")

        def again(old: Domain) -> Domain:
            return old._changed(again, regions=tuple(layers), cell_region=old._layers_of_centres(bottoms))

        return domain._changed(again, regions=names, cell_region=region.astype(np.int32))

    def _layers_of_centres(self, bottoms: Array) -> Array:
        return np.searchsorted(bottoms[:-1], self.surface.depth(self._centres(slice(None)))).astype(np.int32)

    def with_boundary(
        self,
        name: str,
        *,
        on: str | None = None,
        within: Mapping[str, Sequence[float]] | None = None,
        where: Where | None = None,
    ) -> "Domain":
        """The domain with a part of its outside split off as a new boundary.

        Args:
            name: The new boundary's name.
            on: The boundary that it is taken from. By default the whole outside is searched.
            within: Ranges of "x", "y", "z" or "depth" (cm). If one ends inside a facet, the mesh is cut
                there, and `mesh` is a new object.
            where: A function of position, such as `lambda x: x[0] <= 25`, which must hold at all of a facet's
                corners. It cuts nothing.
        """
        if name in self.boundaries:
            raise InputError("name", f"there is already a boundary called {name!r}.")
        if on is None and within is None and where is None:
            raise InputError("where", "is needed, unless `on` or `within` says which facets are meant.")
        parts = self.comm.allgather(self._offered(on, where)[1:])
        corners, depths = map(np.concatenate, zip(*parts, strict=True))
        ends, surface = ends_in_facets(within, corners, depths, on is None), self.surface
        domain = self._remade(lambda whole: cut_at(whole, surface, within, ends)) if ends else self
        return domain._split_off(name, on, within, where)

    def _offered(self, on: str | None, where: Where | None) -> tuple[Array, Array, Array]:
        """Which of this rank's outer facets are of `on` and in `where`, with their corners and depths."""
        corners, offered = self._places(self._facet_nodes), self._select(on, "on")
        if where is not None:
            offered = offered & on_all(self.comm, lambda: holds("where", where, corners))
        corners, centres = corners[offered], self._centres(self._facet_cells[offered, 0])
        return np.flatnonzero(offered), corners, corner_depths(self.surface, corners, centres)

    def _split_off(self, name: str, on: str | None, within: Any, where: Where | None) -> "Domain":
        offered, corners, depths = self._offered(on, where)
        chosen = offered[centred_in(within, corners, depths)]
        if not self.comm.allreduce(len(chosen)):
            whole = "the outside of the mesh" if on is None else repr(on)
            raise InputError("within" if where is None else "where", f"holds no facet of {whole}.")
        tag = self._facet_tag.copy()
        tag[chosen] = len(self.boundaries)
        again = partial(Domain._split_off, name=name, on=on, within=within, where=where)
        return self._changed(again, boundaries=(*self.boundaries, name), _facet_tag=tag)

    def _remade(self, change: Callable[[MeshArrays], MeshArrays]) -> "Domain":
        """The domain on a mesh that has been cut. The first release left it whole."""
        whole = self.whole()
        arrays = on_root(self.comm, lambda: whole and change(whole), share=False)
        made = Domain(arrays, self.comm, axisymmetric=self.axisymmetric, warnings=self.warnings)
        made.former, made.fixed_resolution = self.former or self.on, self.fixed_resolution
        return made

    def _changed(self, again: Callable[["Domain"], "Domain"], **attributes: Any) -> "Domain":
        """A copy with other attributes. `again` makes the same change to another domain."""
        changed = copy.copy(self)
        if (former := self.former) is not None:
            changed.former = lambda comm: again(former(comm))
        vars(changed).pop("dx", None)
        vars(changed).pop("ds", None)
        vars(changed).update(attributes)
        return changed

    def gather_cells(self, values: Array) -> Array:
        """Values on this rank's cells, as one array on rank 0 in the whole mesh's order."""
        own = self.mesh.topology.index_map(self.dim).size_local
        return gather_by_id(self.comm, self.cell_ids[:own], values[:own])

    def gather_nodes(self, values: Array) -> Array:
        """Values on this rank's nodes, as one array on rank 0 in the whole mesh's order."""
        gathered = gather_by_id(self.comm, self.node_ids[: self.owned], values[: self.owned])
        if self._spread.twins is None or self.comm.rank:
            return gathered
        return gathered[np.unique(self._spread.twins, return_inverse=True)[1]]

    def whole(self) -> MeshArrays | None:
        """The whole mesh with its present regions and boundaries, on rank 0. It must not be changed."""
        if self.moves:
            return self._gather()
        return self.remember(
            ("whole", *self.regions, "", *self.boundaries), self._gather, self.cell_region, self._facet_tag
        )

    def _gather(self) -> MeshArrays | None:
        region = self.gather_cells(self.cell_region)
        parts = self.comm.gather((self._spread.node_ids[self._facet_nodes], self._facet_tag))
        moved: Any = {"points": self.gather_nodes(self.points)} if self.moves else {}
        if self._arrays is None:
            return None
        facets, tag = (np.concatenate(part) for part in zip(*parts, strict=True))
        arrays, count = self._arrays, len(self._arrays.points)
        facets = reordered(FACET_TYPE[arrays.cell_type], facets)
        outer, named = facet_keys(count, facets), {}
        for k, name in enumerate(self.boundaries):  # inner facets stay as they were given
            given = arrays.boundaries.get(name, facets[:0])
            named[name] = np.vstack([facets[tag == k], given[~np.isin(facet_keys(count, given), outer)]])
        return replace(arrays, regions=self.regions, cell_region=region, boundaries=named, **moved)

    def on(self, comm: Any) -> "Domain":
        """The same domain, spread over another communicator. All ranks of the present one must call it."""
        if comm is None or MPI.Comm.Compare(comm, self.comm) in (MPI.IDENT, MPI.CONGRUENT):
            return self
        whole = self.comm.bcast(self.whole())
        moved = Domain(whole, comm, axisymmetric=self.axisymmetric, warnings=self.warnings)
        moved.former, moved.fixed_resolution = self.former, self.fixed_resolution
        return moved
