"""The concentrations at time 0, with which the soil holds the amount that is given, whatever the mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.parallel import on_all
from rootfem.physics.plants.densities import DepthProfile
from rootfem.processes.solutes.chemistry import Chemistry
from rootfem.scheme.conserving import Unresolved, site_sums, value_holding
from rootfem.scheme.curves import SoilCurves
from rootfem.scheme.initial import Initial, first_contents, values_at
from rootfem.scheme.medium import Medium
from rootfem.scheme.quadrature import Quadrature
from rootfem.tabular import Array


@dataclass(frozen=True)
class InitialWater:
    """The `heads` at this rank's own nodes at time 0, and what they were found from."""

    curves: SoilCurves
    heads: Array
    head: Initial
    water_content: Initial

    def dissolved(self, cells: Unresolved, materials: Sequence[int], concentration: Any) -> Array:
        """The amount in each own node's water, for a concentration that is a function of depth."""
        curves, head, theta = self.curves, self.head, self.water_content
        if isinstance(theta, DepthProfile):
            return cells.amounts(lambda depth: theta(depth) * concentration(depth), theta.kinks()).sum(axis=0)
        if isinstance(head, DepthProfile):
            return cells.of_materials(
                materials, lambda m, d: first_contents(curves, m, head(d)) * concentration(d), head.kinks()
            )
        contents = np.array([first_contents(curves, m, self.heads) for m in materials])
        return (contents * cells.amounts(concentration)).sum(axis=0)


def at_own_nodes(field: str, given: Any, medium: Medium) -> Array:
    domain = medium.domain

    def checked() -> Array:
        values = values_at(field, given, domain.points[: domain.owned], domain.surface)
        if not np.all(np.isfinite(values) & (values >= 0)):
            raise InputError(field, "must be finite and not negative everywhere.")
        return values

    return on_all(domain.comm, checked)


def starting_concentrations(
    field: str, given: Any, medium: Medium, water: InitialWater, chemistry: Sequence[Chemistry]
) -> Array:
    """At this rank's own nodes. One beside an edge of a profile holds its share, dissolved and sorbed."""
    domain, values = medium.domain, at_own_nodes(field, given, medium)
    if not isinstance(given, DepthProfile):
        return values
    cells = Unresolved(Quadrature(medium), given, given.kinks())
    if not domain.comm.allreduce(int(cells.nodes.sum())):
        return values

    def sorbed(m: int, c: Array) -> Array:
        return chemistry[m].sorbed(c)

    sorbing = [m for m in medium.materials if chemistry[m]["sorbing"]]
    amounts = water.dissolved(cells, medium.materials, given)
    amounts += cells.of_materials(sorbing, lambda m, depth: sorbed(m, given(depth)))
    solvent = water.dissolved(cells, medium.materials, np.ones_like)[cells.nodes]
    on_solids = site_sums(cells.amounts(np.ones_like)[:, cells.nodes], sorbed)
    values[cells.nodes] = value_holding(
        amounts[cells.nodes], lambda c: solvent * c + on_solids(c), given.values.min(), given.values.max()
    )
    return values
