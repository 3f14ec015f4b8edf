"""A column's water table, and the outflows that depend on its depth."""

import math
from bisect import bisect_right
from collections.abc import Hashable
from functools import partial

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.groundwater import DeepDrainage, Drains
from rootfem.scheme.laws import CONDUCTIVITY, HEAD
from rootfem.scheme.medium import Medium
from rootfem.solve.laws import Nodal, NodalLaws
from rootfem.solve.terms import Nonlinear
from rootfem.tabular import Array

_LEAST_RISE = 0.05


class GroundwaterColumn:
    """The nodes of a 1-D domain from the bottom up: their `depths`, and the `places` of this rank's own."""

    def __init__(self, medium: Medium) -> None:
        self._medium, domain = medium, medium.domain
        z = np.sort(domain.comm.bcast(domain.gather_nodes(domain.points[:, 0])))
        self.depths, self.places = (
            domain.surface.top - z,
            np.searchsorted(z, domain.points[: domain.owned, 0]),
        )
        self._rows = medium.nodes[: domain.owned]

    def water_table(self, nodal: Nodal, beyond: bool) -> float:
        """The depth at which the saturated zone on the bottom ends; negative under a pond.

        If the bottom is unsaturated it is NaN, or with `beyond` the depth that would be hydrostatic with it.
        """
        heads, comm = np.zeros(len(self.depths)), self._medium.domain.comm
        heads[self.places] = nodal.values[HEAD, self._rows]
        heads = comm.allreduce(heads) if comm.size > 1 else heads
        k = int((heads < -1e-9).argmax())
        if heads[k] >= -1e-9:
            return float(self.depths[-1] - heads[-1])
        if k == 0:
            return float(self.depths[0] - heads[0]) if beyond else math.nan
        return float(np.interp(0.0, heads[[k, k - 1]], self.depths[[k, k - 1]]))

    def conductivities(self, laws: NodalLaws) -> Array:
        """The vertical and the horizontal Ks of each cell, from the bottom up."""
        medium, domain = self._medium, self._medium.domain
        sites = np.array(medium.sites)[medium.cell_material, domain.cells[:, 0]]
        vertical = medium.whole(laws.extremes()[1, CONDUCTIVITY])[sites] * (
            1.0 if medium.factor is None else medium.factor
        )
        horizontal = vertical * np.array(medium.anisotropy)[medium.cell_material]
        cells = domain.points[domain.cells, 0].mean(axis=1), vertical, horizontal
        centres, *values = domain.comm.bcast([domain.gather_cells(column) for column in cells])
        return np.array(values)[:, np.argsort(centres)]


class Outlet(Nonlinear):
    """Takes q(D), with D the water table's depth, from the node at or under the drains, or the bottom.

    Saturated soil stores nothing, so q flows all the way from the table to that node, whose head is then
    h = its depth - D - q(D) ∫dz/Ks. Inverted, this gives q from h alone, and keeps the Jacobian tridiagonal.
    Soil that cannot pass q would have h fall as the table rises. There h is made to rise slowly instead, and
    `follow` warns if a run goes so far.
    """

    def __init__(
        self, medium: Medium, laws: NodalLaws, condition: Drains | DeepDrainage, field: str, account: Hashable
    ) -> None:
        if medium.domain.dim != 1:
            raise InputError(field, "this type is for a column. In 2-D and 3-D, a drain is a seepage face.")
        column, self.account, self._field = GroundwaterColumn(medium), account, field
        if isinstance(condition, Drains) and condition.spacing < 2 * condition.depth:
            warn(f"{field}.spacing is only {condition.spacing:g} cm. If the unit is metres, say so.")
        self.tabulate = partial(self._tabulate, medium, column, laws, condition)
        self.tabulate()
        medium.on_change.append(self.tabulate)

    def _tabulate(
        self, medium: Medium, column: GroundwaterColumn, laws: NodalLaws, condition: Drains | DeepDrainage
    ) -> None:
        depths, (vertical, horizontal) = column.depths, column.conductivities(laws)
        if isinstance(condition, Drains):
            node = max(int(np.count_nonzero(depths >= condition.depth - 1e-9)) - 1, 0)
            Ks = condition.Ks or float(horizontal[min(node, len(horizontal) - 1)])
            self._outflow = partial(condition.outflow, Ks=Ks)
        else:
            node, self._outflow = 0, partial(condition.outflow)
        self.rows = medium.nodes[np.flatnonzero(column.places == node)]

        resistance = np.r_[0.0, np.cumsum(-np.diff(depths[node:]) / vertical[node:])]
        tables = np.union1d(depths[node:], np.linspace(depths[-1], depths[node], 200))[::-1]
        tables = np.r_[tables[0] + 1, tables, tables[-1] - 1]
        flows = np.array([self._outflow(table)[0] for table in tables.tolist()])
        heads = depths[node] - tables - flows * np.interp(-tables, -depths[node:], resistance)
        rises, least = np.diff(heads), -_LEAST_RISE * np.diff(tables)
        heads = heads[0] + np.r_[0.0, np.cumsum(np.maximum(rises, least))]
        self._heads, self._tables = heads.tolist(), tables.tolist()
        choked = np.flatnonzero(rises < least)
        self._choked = self._outflow(tables[choked[0]])[0] if len(choked) else math.inf
        """The outflow beyond which the formula no longer holds."""

    def pattern(self) -> tuple[Array, Array]:
        return self.rows, self.rows

    def add_residual(self, nodal: Nodal, residual: Array) -> float:
        self._slope = outflow = 0.0
        for row in self.rows.tolist():
            head, heads, tables = nodal.values.item(HEAD, row), self._heads, self._tables
            k = min(max(bisect_right(heads, head), 1), len(heads) - 1)
            rise = (tables[k - 1] - tables[k]) / ((heads[k] - heads[k - 1]) or 1e-300)
            outflow, slope = self._outflow(tables[k] + rise * (heads[k] - head))
            self._slope = slope * rise
            residual[row] += outflow
        return outflow

    def jacobian(self, nodal: Nodal) -> Array:
        return self._slope * nodal.slopes[HEAD, self.rows]

    def follow(self, outflow: float, said: list[str]) -> None:
        """Warn if the soil holds back the outflow, unless that has been `said`, which then gains it."""
        if outflow > 1.02 * self._choked + 1e-9:
            message = (
                f"{self._field} asks for more water than the saturated soil above can pass. Beyond "
                f"{self._choked:.3g} cm/d, its outflow may be less than its formula gives."
            )
            if message not in said:
                said.append(message)
                warn(message)
