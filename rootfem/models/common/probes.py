"""Head and water content at named points."""

from collections.abc import Mapping, Sequence

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.geometry.domain import check_names
from rootfem.geometry.locate import locate
from rootfem.models.common.medium import Medium
from rootfem.models.common.transient import Quantities
from rootfem.solve.laws import HEAD, THETA, Nodal
from rootfem.tabular import LENGTH, NONE, Array

Positions = Mapping[str, float | Sequence[float]] | None
_FIELDS = np.reshape([HEAD, THETA], (2, 1, 1))


class Probes:
    """A position is a depth below the surface, (x, depth) or (x, y, depth), as the domain has dimensions."""

    def __init__(self, medium: Medium, positions: Positions) -> None:
        positions = check_names("probes", positions, '{"deep": 80}')
        domain, self.names = medium.domain, list(positions)
        self._comm = domain.comm
        points = np.empty((len(self.names), domain.dim))
        for point, (name, position) in zip(points, positions.items(), strict=True):
            given = list(position) if np.iterable(position) else [position]
            if len(given) != domain.dim:
                wanted = ("a depth", "[x, depth]", "[x, y, depth]")[domain.dim - 1]
                raise InputError(f"probes.{name}", f"must be {wanted} in this domain.")
            point[:] = [check_number(f"probes.{name}", x) for x in given]
            point[-1] = domain.surface.height(point[None, :-1])[0] - point[-1]
        self._at = locate(domain, points)
        if not self._at.found.all():
            raise InputError(f"probes.{self.names[self._at.found.argmin()]}", "lies outside the domain.")
        self._corners = domain.cells[np.asarray(self._at.cells, dtype=int)]
        sites = [medium.sites[medium.cell_material[cell]][domain.cells[cell]] for cell in self._at.cells]
        self._sites = np.array(sites, dtype=int).reshape(self._at.weights.shape)

    def interpolate(self, at_nodes: Array) -> dict[str, float]:
        """A field's value at each probe, from those at the medium's nodes."""
        values = np.zeros(len(self.names))
        values[self._at.points] = (at_nodes[self._corners] * self._at.weights).sum(axis=1)
        if self._comm.size > 1:
            values = self._comm.allreduce(values)
        return dict(zip(self.names, values.tolist(), strict=True))

    def read(self, nodal: Nodal) -> Quantities:
        if not self.names:
            return {}
        values = np.zeros((2, len(self.names)))
        at_corners = nodal.values[_FIELDS, self._sites]
        values[:, self._at.points] = (at_corners * self._at.weights).sum(axis=2)
        if self._comm.size > 1:
            values = self._comm.allreduce(values)
        found: Quantities = {}
        for name, (head, theta) in zip(self.names, values.T.tolist(), strict=True):
            found["probes", name, "head"], found["probes", name, "water_content"] = (
                (head, LENGTH),
                (theta, NONE),
            )
        return found
