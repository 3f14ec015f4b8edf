"""The ground's movement as a process. It follows the water, and is worked out only when a result needs it."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.ground.by_region import by_region, refuse_where
from rootfem.physics.ground.movement import Movement
from rootfem.processes.base import Process, RunState, Schedule, SoilWater
from rootfem.processes.movement.elastic import Elastic
from rootfem.scheme.laws import HEAD, THETA
from rootfem.solve.assembly import largest
from rootfem.solve.laws import Nodal
from rootfem.tabular import LENGTH, NONE, Array, Quantities

_LEAST_SUCTION = 10.0
"""In cm. It is added to the suction, whose logarithm would otherwise have no end."""


class GroundMovement(Process):
    dimensions: ClassVar[Mapping[str, Any]] = {"settlement": LENGTH, "displacement": LENGTH}

    def __init__(self, given: Movement) -> None:
        if not isinstance(given, Movement):
            raise InputError("movement", "must be a Movement, such as Movement(shrinkage=0.5).")
        self._given = given

    def attach(self, soil: SoilWater) -> None:
        self._soil, domain, medium = soil, soil.domain, soil.medium
        keys = "shrinkage", "swelling_index", "poisson", "stiffness"
        *laws, poisson, stiffness = (
            by_region(f"movement.{k}", getattr(self._given, k), domain.regions) for k in keys
        )
        both = ~np.isnan(laws[0] + laws[1])
        refuse_where(both, "movement.swelling_index", domain.regions, "cannot be combined with shrinkage.")
        lacking = np.isnan(stiffness) & ~np.isnan(stiffness).all()
        refuse_where(lacking, "movement.stiffness", domain.regions, "is missing, and another soil has one.")
        self._shrinkage, self._index = np.nan_to_num(laws)[:, domain.cell_region, None]
        self._sites = np.array(medium.sites)[medium.cell_material[:, None], domain.cells]
        self._elastic = Elastic(domain, np.nan_to_num(poisson, nan=0.3), np.nan_to_num(stiffness, nan=1.0))
        held = self._elastic.supports
        self._ground = held.nodes[held.ground]
        level = held.ground & (held.normals[:, -1] > 0.2)
        plan = held.corners[level, :, :-1]
        self._level, self._gradient = (
            held.nodes[level],
            np.linalg.pinv(plan - plan.mean(axis=1, keepdims=True)),
        )

    def _free_volume(self, nodal: Nodal) -> Array:
        """At the corners of the cells. Its change is the free strain."""
        swollen = self._shrinkage * self._soil.medium.whole(nodal.values[THETA])[self._sites]
        if self._index.any():
            suction = np.maximum(-nodal.values[HEAD][self._sites], 0)
            swollen -= self._index * np.log10(suction + _LEAST_SUCTION)
        return swollen

    def open(self, schedule: Schedule) -> None:
        if all(given is None for given in self._soil.initial):
            raise InputError(
                "initial_head", "is missing. The ground's movement counts from the initial state."
            )
        builder = self._soil.builder
        self._solved_at: tuple[float, bool] | None = None
        self._first = self._free_volume(builder.laws.evaluate(builder.layout.spread(self._soil.start)))

    def _settlement(self, run: RunState) -> Array:
        """At this rank's nodes."""
        if self._solved_at != (now := (run.time, run.is_last)):
            self._down = (
                0.0 - self._elastic.solve(self._free_volume(run.stepper.now.nodal) - self._first)[:, -1]
            )
            self._solved_at = now
        return self._down

    def row(self, run: RunState) -> Quantities:
        down, probes, domain = self._settlement(run), self._soil.probes, self._soil.domain
        own = {
            "mean_settlement": (self._elastic.mean_settlement() + 0.0, LENGTH),
            "max_settlement": (max(0.0, largest(domain.comm, down[self._ground])), LENGTH),
            "max_heave": (max(0.0, largest(domain.comm, -down[self._ground])), LENGTH),
        }
        if domain.dim > 1:
            tilts = np.linalg.norm(np.einsum("fdk,fk->fd", self._gradient, down[self._level]), axis=1)
            own["max_tilt"] = largest(domain.comm, tilts), NONE
        found: Quantities = {("movement", key): pair for key, pair in own.items()}
        for name, moved in probes.evaluate(self._elastic.u).items() if probes.names else ():
            found["probes", name, "settlement"] = 0.0 - float(moved[-1]), LENGTH
        return found

    summary = row

    def fields(self, run: RunState) -> dict[str, Any]:
        found = {"settlement": self._soil.medium.function("settlement", self._settlement(run))}
        if self._soil.domain.dim > 1:
            found["displacement"] = self._elastic.u.copy()
            found["displacement"].name = "displacement"
        return found
