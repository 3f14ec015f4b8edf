"""Head and water content at named points."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from rootfem.errors import InputError, check_number, warn
from rootfem.geometry.domain import check_names
from rootfem.geometry.locate import locate
from rootfem.geometry.roots.hollow import WALL
from rootfem.scheme.laws import HEAD
from rootfem.scheme.medium import Medium
from rootfem.scheme.sampling import evaluated
from rootfem.solve.laws import Nodal
from rootfem.tabular import LENGTH, NONE, Array, Quantities

Positions = Mapping[str, float | Sequence[float]] | None


class Probes:
    """A position is a depth below the surface, (x, depth) or (x, y, depth), as the domain has dimensions."""

    def __init__(self, medium: Medium, positions: Positions) -> None:
        positions = check_names("probes", positions, '{"deep": 80}')
        domain, self.names = medium.domain, list(positions)
        self._domain, self._comm = domain, domain.comm
        points, self.depths = np.empty((len(self.names), domain.dim)), dict[str, float]()
        for point, (name, position) in zip(points, positions.items(), strict=True):
            given = list(position) if np.iterable(position) else [position]
            if len(given) != domain.dim:
                wanted = ("a depth", "[x, depth]", "[x, y, depth]")[domain.dim - 1]
                raise InputError(f"probes.{name}", f"must be {wanted} in this domain.")
            point[:] = [check_number(f"probes.{name}", x) for x in given]
            self.depths[name] = point[-1]
            point[-1] = domain.surface.height(point[None, :-1])[0] - point[-1]
        self._medium, self._points = medium, points
        self._find(first=True)
        if not self._at.found.all():
            raise InputError(
                f"probes.{self.names[self._at.found.argmin()]}",
                "lies outside the domain" + ", or inside a root" * (WALL in domain.boundaries) + ".",
            )

    def _find(self, first: bool = False) -> None:
        medium, domain = self._medium, self._domain
        self._at, self._moves = locate(domain, self._points), domain.moves
        self._corners = domain.cells[np.asarray(self._at.cells, dtype=int)]
        if first:  # the soils stay where they are, like the probes
            self._soils = (
                self._choose_sides(medium, self._points)
                if len(medium.materials) > 1 and self.names
                else np.zeros(len(self.names), int)
            )
        materials = self._soils[self._at.points]
        sites = [medium.sites[m][corners] for m, corners in zip(materials, self._corners, strict=True)]
        self._sites = np.array(sites, dtype=int).reshape(self._at.weights.shape)

    def _choose_sides(self, medium: Medium, points: Array) -> Array:
        """Each probe's material. Where two meet, it is the one below, or else that at the lesser x or y."""
        domain = medium.domain
        sizes = np.zeros(len(points))
        sizes[self._at.points] = np.ptp(domain.corners(self._at.cells), axis=1).max(axis=1)
        shifts = 1e-4 * self._comm.allreduce(sizes)[:, None] * [0.11, 0.23, 1][-domain.dim :]
        regions = np.full((3, len(points)), -1)
        for found, places in zip(regions, (points - shifts, points, points + shifts), strict=True):
            at = locate(domain, places)
            found[at.points] = domain.cell_region[np.asarray(at.cells, dtype=int)]
        self._comm.Allreduce(MPI.IN_PLACE, regions, MPI.MAX)
        below, _, above = np.where(regions < 0, regions[1], regions)
        for k in np.flatnonzero(medium.region_material[below] != medium.region_material[above]):
            one, other = domain.regions[below[k]], domain.regions[above[k]]
            warn(
                f"The probe {self.names[k]!r} lies where {other!r} meets {one!r}. Its water content is that "
                f"of {one!r}. Move it a little to read the other side."
            )
        return medium.region_material[below]

    def interpolate(self, at_nodes: Array) -> dict[str, float]:
        """A field's value at each probe, from those at the medium's nodes."""
        return self._weighted(at_nodes[self._corners])

    def of_sites(self, at_sites: Array) -> dict[str, float]:
        """The same from a field's values at all sites, in each probe's own material."""
        return self._weighted(at_sites[self._sites])

    def of_materials(self, values: Array) -> dict[str, float]:
        """The same from a row of values at the nodes for each material."""
        return self._weighted(values[self._soils[self._at.points, None], self._corners])

    def _weighted(self, at_corners: Array) -> dict[str, float]:
        values = np.zeros(len(self.names))
        values[self._at.points] = (at_corners * self._at.weights).sum(axis=1)
        if self._comm.size > 1:
            values = self._comm.allreduce(values)
        return dict(zip(self.names, values.tolist(), strict=True))

    def evaluate(self, function: Any) -> dict[str, Array]:
        """The components of a DOLFINx function at each probe."""
        values = np.zeros((len(self.names), math.prod(function.ufl_shape)))
        values[self._at.points] = evaluated(self._domain, function, self._at.cells, self._at.weights)
        return dict(zip(self.names, self._comm.allreduce(values), strict=True))

    def read(self, nodal: Nodal) -> Quantities:
        if not self.names:
            return {}
        if self._moves != self._domain.moves:
            self._find()
            for name in np.array(self.names)[~self._at.found].tolist():
                warn(f"The probe {name!r} has no values while the moving boundary leaves it outside.")
        values, at = np.zeros((2, len(self.names))), self._at
        for row, field in zip(values, (nodal.values[HEAD], self._medium.liquid(nodal)), strict=True):
            row[at.points] = np.vecdot(field.take(self._sites), at.weights)
        values[:, ~at.found] = np.nan
        if self._comm.size > 1:
            values = self._comm.allreduce(values)
        found: Quantities = {}
        for name, (head, theta) in zip(self.names, values.T.tolist(), strict=True):
            found["probes", name, "head"], found["probes", name, "water_content"] = (
                (head, LENGTH),
                (theta, NONE),
            )
        return found
