"""A domain filled with one or more materials: its operators, and the sites of its nodal fields."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import basix
import ufl
from dolfinx import fem

from rootfem import forms
from rootfem.geometry.domain import Domain
from rootfem.scheme.builder import SystemBuilder
from rootfem.scheme.darcy import EdgeFlow, EdgeLaw, ObtuseSimplices, pushes
from rootfem.scheme.heterogeneity import ConductivityFactor
from rootfem.scheme.laws import HEAD, THETA
from rootfem.scheme.motion import MovingMesh
from rootfem.scheme.obtuse_cells import ObtuseCells, has_backward_edges, obtuse_cells
from rootfem.scheme.operators import Conduction, Operators, soil_conduction
from rootfem.scheme.plain_field import PlainField
from rootfem.solve.assembly import (
    Matrix,
    assemble_vector,
    compiled,
    summed,
    with_ghosts,
)
from rootfem.solve.laws import Nodal
from rootfem.solve.layout import Block
from rootfem.tabular import Array

_FACING = {"any": (1.0, 0.0), "up": (0.0, 1.0), "down": (0.0, -1.0)}


@dataclass(frozen=True)
class Edges:
    """One material's edges, each on one rank: their two nodes, and minus the diffusion matrix's entry."""

    ends: Array
    conductance: Array


def edge_keys(ends: Array) -> Array:
    return (ends.min(axis=0).astype(np.int64) << 32) + ends.max(axis=0)


@cache
def _edges_of(cell: Any) -> Array:
    return np.array(basix.topology(cell)[1]).T


def _with_edges(edges: Edges, ends: Array) -> Edges:
    """The edges, and any of these that the matrix lacks because their cells' conductances cancel."""
    keys = edge_keys(ends)
    lacking = np.flatnonzero(~np.isin(keys, edge_keys(edges.ends)))
    lacking = lacking[np.unique(keys[lacking], return_index=True)[1]]
    return Edges(np.hstack([edges.ends, ends[:, lacking]]), np.r_[edges.conductance, np.zeros(len(lacking))])


class Medium:
    """`materials` gives the material of each of the domain's regions, and `anisotropy` that of each material.

    `gravity` is the share of it that acts along the last coordinate. The nodes are those of `domain.space`,
    followed by any further ghosts that the edges reach.

    It `is_live` if the factor on its conductivity may change. `update` then assembles the conductances again,
    and calls each action of `on_change`. So does `go_to`, if the domain is that of a `moving` mesh.
    """

    def __init__(
        self,
        domain: Domain,
        materials: Sequence[int],
        anisotropy: Sequence[float],
        factor: ConductivityFactor | None = None,
        gravity: float = 1.0,
        conduction: Conduction = soil_conduction,
        moving: MovingMesh | None = None,
    ) -> None:
        self.moving, self._assembled_at = moving, 0.0
        self._kept_fits: tuple[EdgeLaw | None, list[Any]] = None, []
        self.domain, self.anisotropy, self.gravity = domain, list(anisotropy), gravity
        self.heterogeneity, self.is_live = factor, bool(moving or (factor and factor.coefficients))
        self.on_change: list[Callable[[], None]] = []
        self.materials = range(len(anisotropy))
        self.region_material = np.array(materials)
        self.cell_material = self.region_material[domain.cell_region]
        self._ratios = np.array(self.anisotropy)[self.cell_material]
        self._operators = Operators.of(domain, conduction, factor.shape if factor else ())
        inputs = self.cell_material, anisotropy, factor.values if factor else 1.0
        self.edges, self.volumes, self.index_map, self._obtuse = (
            self._assemble()
            if self.is_live
            else domain.remember(("operators", self._operators), self._assemble, *inputs)
        )
        self.volume = np.sum(self.volumes, axis=0)
        self.points = with_ghosts(self.index_map, domain.points)
        self.block = Block(self.index_map, domain.node_ids[: domain.owned])

    @property
    def factor(self) -> Array | None:
        """What multiplies the vertical conductivity in each of this rank's cells, if anything does."""
        return self.heterogeneity.vertical if self.heterogeneity else None

    @property
    def tensors(self) -> Array | None:
        """What multiplies the conductivity in each cell, with the anisotropy, if the factor is a matrix."""
        factor = self.heterogeneity
        return factor.tensors(self._ratios) if factor and factor.shape else None

    def _assemble(self) -> tuple[list[Edges], list[Array], Any, ObtuseCells | None]:
        edges, obtuse = [self.assemble_edges(m) for m in self.materials], None
        may_turn = self.is_live and self.domain.dim > 1
        if may_turn or has_backward_edges(self.domain.comm, [part.conductance for part in edges]):
            obtuse = self._find_obtuse()
            edges = [_with_edges(part, obtuse.own_ends(m)) for m, part in enumerate(edges)]
        return edges, [self._lumped(m, 1.0) for m in self.materials], self.index_map, obtuse

    def _find_obtuse(self) -> ObtuseCells:
        return obtuse_cells(
            self.domain,
            self.index_map,
            self.cell_material,
            self._ratios,
            self.heterogeneity,
            bool(self.moving),
        )

    def assemble_edges(self, material: int, uniform: bool = False) -> Edges:
        """Those of a `uniform` soil leave the factor out."""
        factor = self.heterogeneity.values if self.heterogeneity and not uniform else None
        matrix = self._operators.stiffness(self.cell_material == material, self.anisotropy[material], factor)
        self.index_map = matrix.index_map
        return self.edges_of(matrix)

    def edges_of(self, matrix: Matrix) -> Edges:
        """Of a symmetric matrix on the domain's space."""
        order = np.r_[np.arange(*self.index_map.local_range), self.index_map.ghosts]
        once = order[matrix.rows] < order[matrix.columns]
        return Edges(np.array([matrix.rows[once], matrix.columns[once]]), -matrix.values[once])

    def update(self) -> None:
        """Follow the factor, once that has been updated. The edges stay the same. All ranks call it."""
        for material, edges in enumerate(self.edges):
            now = self.assemble_edges(material)
            _, kept, found = np.intersect1d(
                edge_keys(edges.ends), edge_keys(now.ends), True, return_indices=True
            )
            edges.conductance[:] = 0.0
            edges.conductance[kept] = now.conductance[found]
        if self._obtuse and self.moving:  # which of a cell's nodes is the highest may have changed
            self._obtuse = self._find_obtuse()
        elif self._obtuse and self.domain.comm.allreduce(len(self._obtuse.nodes)):
            obtuse = self._find_obtuse()
            self._obtuse.conductance[:], self._obtuse.margin[:] = obtuse.conductance, obtuse.margin
        for action in self.on_change:
            action()

    def go_to(self, time: float) -> None:
        """Follow the moving mesh. All ranks call it."""
        assert self.moving
        self.moving.go_to(time)
        if time == self._assembled_at:
            return
        self._assembled_at, self.points[:] = time, self.with_ghosts(self.domain.points)
        for volumes, now in zip(self.volumes, self.by_site(self.moving.volumes(time)), strict=True):
            volumes[:] = self.with_ghosts(now)
        self.volume[:] = np.sum(self.volumes, axis=0)
        if self.heterogeneity:
            self.heterogeneity.move()
        self.update()

    def by_site(self, by_corner: Array) -> Array:
        """Sums of amounts at the corners of cells, for each material and own node. All ranks call it."""
        domain, count = self.domain, len(self.materials)
        own = slice(domain.mesh.topology.index_map(domain.dim).size_local)
        sites = domain.cells[own].astype(np.int64) * count + self.cell_material[own, None]
        return summed(domain, sites, by_corner[own], count)

    def following[T: Array](self, make: Callable[[], T]) -> T:
        """What `make` gives, which is kept up with a moving mesh."""
        values = make()
        if self.moving:
            self.on_change.append(lambda: np.copyto(values, make()))
        return values

    def _lumped(self, material: int, weights: Array | float) -> Array:
        return with_ghosts(
            self.index_map, self._operators.volumes((self.cell_material == material) * weights)
        )

    def with_ghosts(self, own: Array) -> Array:
        """Values at this rank's own nodes, extended to all that it sees. All ranks call it."""
        return with_ghosts(self.index_map, own)

    def node_factors(self, materials: Array, nodes: Array, horizontal: bool = False) -> Array:
        """The mean of the factor in the soil of the given material around each node. All ranks call it."""
        if (factor := self.heterogeneity) is None:
            return np.ones(len(nodes))
        values = factor.horizontal if horizontal else factor.vertical
        weighted = np.array([self._lumped(m, values) for m in self.materials])
        return weighted[materials, nodes] / np.array(self.volumes)[materials, nodes]

    def free_drainage(self, boundary: str, field: str, material: int) -> Array:
        """What multiplies the K of one material at each own node, to give its outflow through a boundary."""
        soil = self.cell_material == material, self.anisotropy[material]
        factor = self.heterogeneity.values if self.heterogeneity else None
        return self.gravity * self._operators.drainage(self.domain, boundary, field, *soil, factor)

    @property
    def regions(self) -> list[str]:
        """The first region of each material."""
        return [self.domain.regions[self.region_material.tolist().index(m)] for m in self.materials]

    def groups(self) -> Iterator[tuple[Array, tuple[int, ...]]]:
        """The nodes that touch each set of materials, and that set."""
        touching = np.array(self.volumes).T > 0
        kind = np.zeros(len(touching), dtype=int)
        for column in touching.T:
            kind = np.unique(2 * kind + column, return_inverse=True)[1]
        for k in range(kind.max(initial=-1) + 1):
            members = np.flatnonzero(kind == k)
            yield members, tuple(np.flatnonzero(touching[members[0]]).tolist())

    def attach(
        self,
        builder: SystemBuilder,
        curves_for: Callable[[tuple[int, ...]], Sequence[Any]],
        block: str = "soil",
    ) -> None:
        """Give each node of a block the curves of the materials that it touches.

        Then `nodes` holds each node's unknown, and `sites[m]` its site in material m, or any if it has none.
        """
        self._laws, self.nodes = builder.laws, builder.layout.index[block]
        self.sites = [self.nodes.copy() for _ in self.materials]
        self.others: list[tuple[Array, Array]] = []
        """For each further pore domain: the sites of the soil, and those that it has at the same places."""
        for members, touched in self.groups():
            for m, curve in zip(touched, curves_for(touched), strict=True):
                self.sites[m][members] = builder.laws.attach_soil(self.nodes[members], curve)
        builder.counted[builder.layout.own(block)] = True
        builder.places[block] = self.place

    def add_other(self, other: "Medium") -> None:
        touching = np.array(self.volumes) > 0
        self.others.append((np.array(self.sites)[touching], np.array(other.sites)[touching]))

    def whole(self, values: Array) -> Array:
        """At the soil's sites, the sum over all pore domains of a field that is per volume of soil."""
        found = values.copy() if self.others else values
        for own, others in self.others:
            found[own] += values[others]
        return found

    def site_numbers(self) -> Array:
        """For each site of the soil, a number that does not depend on the ranks. All ranks call it."""
        ids = with_ghosts(self.index_map, self.domain.node_ids).astype(np.int64)
        numbers = np.full(self._laws.sites, -1)
        for m in self.materials:
            nodes = np.flatnonzero(self.volumes[m])
            numbers[self.sites[m][nodes]] = ids[nodes] * len(self.materials) + m
        return numbers

    def place(self, node: int) -> str:
        *across, z = self.points[node]
        names = "r" if self.domain.axisymmetric else "xy"
        return (
            "at "
            + ", ".join(f"{n} = {x:.4g}" for n, x in [*zip(names, across, strict=False), ("z", z)])
            + " cm"
        )

    def own_nodes(self, material: int) -> Array:
        """This rank's own nodes that touch a material."""
        return np.flatnonzero(self.volumes[material][: self.domain.owned])

    def flow(
        self,
        law: EdgeLaw,
        materials: Sequence[int] | None = None,
        held: Array | None = None,
        edges: Sequence[Edges] | None = None,
    ) -> EdgeFlow:
        """Darcy's term, for all materials or some. `held` marks the own nodes whose heads are given.

        `edges` stand in for each material's own.
        """
        cells = None
        if (obtuse := self._obtuse) and not (materials or edges or law.alpha):
            sites = np.array(self.sites)[obtuse.materials[:, None], obtuse.nodes]
            cells = ObtuseSimplices(
                sites, self._laws.node_of, obtuse.conductance, obtuse.margin, obtuse.height
            )
        columns, own, edges = [], not edges, edges or self.edges
        for m in materials or self.materials:
            ends = self._downward(edges[m].ends)
            drop = self.gravity * (self.points[ends[0], -1] - self.points[ends[1], -1])
            columns.append(
                (
                    self._laws.node_of[self.sites[m][ends]],
                    self.sites[m][ends],
                    edges[m].conductance,
                    drop,
                    np.full(len(drop), m),
                )
            )
        nodes, sites, conductance, drop, material = (
            np.concatenate(c, axis=-1) for c in zip(*columns, strict=True)
        )
        fixed = np.zeros(self._laws.sites, dtype=np.intc)
        if held is not None:
            fixed[np.array(self.sites)[:, with_ghosts(self.index_map, held) > 0]] = 1
        if own and not self.moving:
            parts = [edges[m].conductance for m in materials or self.materials]
            self.on_change.append(lambda: np.copyto(conductance, np.concatenate(parts)))
        return EdgeFlow(nodes, sites, conductance, drop, material, law, fixed, cells)

    def _downward(self, ends: Array) -> Array:
        return np.where(self.points[ends[0], -1] >= self.points[ends[1], -1], ends, ends[::-1])

    def areas(self, boundary: str, field: str, facing: str = "any") -> Array:
        """Each own node's share of a boundary, or of its plan area where it is `facing` "up" or "down"."""
        domain = self.domain

        def make() -> tuple[Any, ...]:
            factors = fem.Constant(domain.mesh, np.zeros(2))
            share = factors[0] + ufl.max_value(factors[1] * forms.upward(ufl.FacetNormal(domain.mesh)), 0)
            ds = domain.boundary_measure(boundary or None, field)
            return factors, compiled(forms.storage(share, ufl.TestFunction(domain.space)) * ds)

        factors, form = domain.remember(("areas", boundary), make, domain.facets_of(boundary or None, field))
        factors.value = _FACING[facing]
        return assemble_vector(form)[: domain.owned]

    def normals(self, boundary: str | None) -> Array:
        """Each own node's share of a boundary, or of all, as a vector that points out."""
        domain = self.domain
        axis, v = fem.Constant(domain.mesh, np.zeros(domain.dim)), ufl.TestFunction(domain.space)
        form = compiled(ufl.dot(axis, ufl.FacetNormal(domain.mesh)) * v * domain.boundary_measure(boundary))
        parts = []
        for axis.value in np.eye(domain.dim):
            parts.append(assemble_vector(form)[: domain.owned])
        return np.column_stack(parts)

    def function(self, name: str, values: Array) -> Any:
        """The piecewise-linear function with the given values at this rank's own nodes."""
        return PlainField(self.domain, name, values).function()

    def heads(self, nodal: Nodal) -> Array:
        return nodal.values[HEAD, self.nodes]

    @property
    def liquid_sites(self) -> Array | None:
        """For each site, the one that has its liquid water, if the soil may freeze."""
        return self._laws.liquid_of if self._laws.has_liquid_sites else None

    def liquid(self, nodal: Nodal) -> Array:
        """The whole soil's liquid water content at each site."""
        theta = nodal.values[THETA]
        return theta[self._laws.liquid_of] if self._laws.has_liquid_sites else self.whole(theta)

    def water_contents(self, nodal: Nodal) -> Array:
        """Of the liquid. At a node between materials, it is their mean by volume."""
        theta = self.liquid(nodal)
        if len(self.materials) == 1:
            return theta[self.sites[0]]
        held = sum(self.volumes[m] * theta[self.sites[m]] for m in self.materials)
        return held / self.volume

    def flux(self, nodal: Nodal, law: EdgeLaw, tensors: Array | None = None) -> Any:
        """`plain_flux` as a DOLFINx function."""
        return self.plain_flux(nodal, law, tensors).function()

    def plain_flux(self, nodal: Nodal, law: EdgeLaw, tensors: Array | None = None) -> PlainField:
        """Darcy's flux in each cell: the vector that best fits its edges' flows.

        `tensors` are those of a conduction that has its own.
        """
        domain, tensors = self.domain, self.tensors if tensors is None else tensors
        flux = np.empty((len(domain.cells), domain.dim))
        for cells, fit in self._fits(law):
            gradient = fit(nodal)
            if tensors is not None:
                gradient = np.einsum("cij,cj->ci", tensors[cells], gradient)
            else:
                gradient[:, :-1] *= self._ratios[cells, None]
                gradient *= 1.0 if self.factor is None else self.factor[cells, None]
            flux[cells] = -gradient
        return PlainField(domain, "flux", flux)

    def _fits(self, law: EdgeLaw) -> Iterable[tuple[slice, Callable[[Nodal], Array]]]:
        """For a few cells at a time, which spares memory. Those of a small mesh are kept."""
        if self._kept_fits[0] is law:
            return self._kept_fits[1]
        count, most = len(self.domain.cells), 4000
        parts = (slice(first, first + most) for first in range(0, count, most))
        fits = ((cells, self._fit(cells, law)) for cells in parts)
        if count > most or self.moving:
            return fits
        self._kept_fits = law, list(fits)
        return self._kept_fits[1]

    def _fit(self, cells: slice, law: EdgeLaw) -> Callable[[Nodal], Array]:
        domain, pairs = self.domain, _edges_of(self.domain.mesh.basix_cell())
        ends = self._downward(domain.cells[cells][:, pairs].transpose(1, 0, 2))
        along = domain.periods.shortest(domain.points[ends[0]] - domain.points[ends[1]])
        materials = self.cell_material[cells].repeat(pairs.shape[1])
        sites = np.array(self.sites)[materials, ends.reshape(2, -1)]
        read = pushes(sites, self.gravity * along[..., -1].ravel(), materials, law)
        across = along.transpose(0, 2, 1)
        inverse = 1 / along if domain.dim == 1 else np.linalg.solve(across @ along, across)
        return lambda nodal: np.einsum("cie,ce->ci", inverse, read(nodal).reshape(ends.shape[1:]))
