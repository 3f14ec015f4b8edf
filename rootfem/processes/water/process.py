"""The soil water's own share of a run: its balance, probes, profiles and fields."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from rootfem.physics.observations import OF_WATER, Observations, Place
from rootfem.processes.base import Observable, Process, RunState, SoilWater
from rootfem.processes.water.balance import Balance
from rootfem.scheme.boundaries import EVAPORATION, POTENTIAL_EVAPORATION, RAIN, RUNOFF
from rootfem.scheme.grids import FIELD_DIMENSIONS, gather_field, is_in_cells, soil_grid
from rootfem.scheme.laws import HEAD
from rootfem.scheme.plain_field import PlainField
from rootfem.scheme.sampling import PlaceMeans
from rootfem.solve.laws import Nodal
from rootfem.tabular import LENGTH, NONE, Array, Columns, Grid, Quantities, Summary

_PER = {1: " Amounts are per area of ground.", 2: " Amounts are per length across the slab."}


@lru_cache(maxsize=256)
def _as_rate(path: tuple[str, ...]) -> tuple[str, ...]:
    return *path[:-1], f"{path[-1]}_rate"


class WaterOutput(Process):
    follows_motion = True

    def attach(self, soil: SoilWater) -> None:
        self._soil, self._places = soil, lru_cache(1)(self._find_places)
        self._dimensions = FIELD_DIMENSIONS | {
            k: d for one in soil.processes for k, d in one.dimensions.items()
        }

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        soil, builder = self._soil, self._soil.builder
        declared = [account for process in soil.processes for account in process.accounts]
        declared += [EVAPORATION, POTENTIAL_EVAPORATION, RAIN, RUNOFF]
        start = builder.laws.evaluate(builder.layout.spread(soil.start))
        self._balance = Balance(soil.domain, declared, run.stepper, soil.outside, start)
        builder.laws.evaluate(run.stepper.now.nodal.s)  # the slopes are shared

    def row(self, run: RunState) -> Quantities:
        return self._balance.amounts() | {_as_rate(path): v for path, v in self._balance.rates().items()}

    def summary(self, run: RunState) -> Quantities:
        return self._balance.amounts()

    def steady(self, run: RunState) -> Quantities:
        return self._balance.steady()

    def describe(self, run: RunState, summary: Summary) -> None:
        if (domain := self._soil.domain).dim > 1:
            summary.put("plan_area", domain.plan_area, (domain.amount[0] - 1, 0))
        summary.balance, hidden = self._balance.lines()
        summary.remark = "Each line is a net flow; boundaries that passed no water are left out."
        if within := ", ".join(kind for kind in hidden if summary.get(kind)):
            summary.remark += f" The boundaries' flows include {' and '.join(within.rsplit(', ', 1))}."
        summary.remark += _PER.get(self._soil.domain.amount[0], "")

    def samples(self, run: RunState) -> dict[str, Array]:
        return {"water_content": self._soil.medium.water_contents(run.stepper.now.nodal)}

    def fields(self, run: RunState) -> dict[str, Any]:
        medium, nodal = self._soil.medium, run.stepper.now.nodal
        return {
            "head": PlainField(medium.domain, "head", medium.heads(nodal)),
            "water_content": PlainField(medium.domain, "water_content", medium.water_contents(nodal)),
            "flux": self._soil.flux_field(nodal),
        }

    def _find_places(self, moves: int) -> tuple[Array, Array, Array, Array]:
        """The heights of a column's nodes and cells, the nodes from the top down, and the cells upward."""
        domain = self._soil.domain
        own = (
            domain.gather_nodes(domain.points[:, 0]),
            domain.gather_cells(domain.points[domain.cells, 0].mean(axis=1)),
        )
        z, centres = domain.comm.bcast(own)
        return z, centres, np.argsort(-z), np.argsort(centres)

    def tables(self, run: RunState) -> dict[str, Columns]:
        """A column's profiles hold the fields of all processes."""
        if (domain := self._soil.domain).dim > 1:
            return {}
        z, centres, down, up = self._places(domain.moves)
        fields = run.computed_fields()
        values = {name: gather_field(domain, function) for name, function in fields.items()}
        values = domain.comm.bcast(values) if domain.comm.size > 1 else values
        profiles: Columns = {"depth": (domain.surface.top - z[down], LENGTH)}
        for name, found in values.items():
            parts = found.reshape(len(found), -1).T
            for k, part in enumerate(parts):
                along = np.interp(z[down], centres[up], part[up]) if is_in_cells(fields[name]) else part[down]
                profiles[name if len(parts) == 1 else f"{name}.{k}"] = along, self._dimensions.get(name, NONE)
        return {"profiles": profiles}

    def grids(self, run: RunState, fields: Mapping[str, Any]) -> dict[str, Grid]:
        return soil_grid(self._soil.domain, fields, self._dimensions)

    def observe(self, observations: Observations) -> Observable | None:
        if observations.quantity not in OF_WATER:
            return None
        medium, is_head = self._soil.medium, observations.quantity == "head"

        def field(nodal: Nodal) -> Array:
            return nodal.values[HEAD] if is_head else medium.liquid(nodal)

        def at(places: Sequence[Place]) -> Callable[[RunState], Array]:
            means = PlaceMeans(medium, places)
            return lambda run: means.of_sites(field(run.stepper.now.nodal))

        return Observable(observations.quantity, at)


class ProbeOutput(Process):
    follows_motion = True

    def attach(self, soil: SoilWater) -> None:
        self._probes = soil.probes

    def row(self, run: RunState) -> Quantities:
        return self._probes.read(run.stepper.now.nodal)

    def summary(self, run: RunState) -> Quantities:
        return {path: (None if np.isnan(value) else value, d) for path, (value, d) in self.row(run).items()}
