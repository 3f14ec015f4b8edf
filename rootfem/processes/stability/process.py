"""A slope's stability as a process. It is judged after every step, and does not act on the water."""

import math
from collections.abc import Mapping

import numpy as np

from rootfem.errors import InputError
from rootfem.physics.ground.stability import Stability
from rootfem.physics.plants.densities import DepthProfile
from rootfem.processes.base import Process, RunState, SoilWater
from rootfem.processes.stability.circles import SlipCircles
from rootfem.processes.stability.endless import EndlessSlope
from rootfem.processes.uptake.sink import Uptake
from rootfem.solve.assembly import largest
from rootfem.tabular import NONE, TIME, Array, Columns, Quantities

_WORTH_A_ROW = 1e-3


class SlopeStability(Process):
    needs = (Uptake,)

    def __init__(self, given: Stability) -> None:
        if not isinstance(given, Stability):
            raise InputError(
                "stability", "must be a Stability, such as Stability(friction_angle=30, unit_weight=18)."
            )
        self._given = given

    def attach(self, soil: SoilWater) -> None:
        self._medium, self._uptake, self._shares = soil.medium, soil.find(Uptake), np.empty(0)
        self._slope = (EndlessSlope if soil.domain.dim == 1 else SlipCircles)(soil, self._given)
        self._densest = 0.0 if isinstance(roots := self._given.root_cohesion, DepthProfile) else roots
        if self._densest and not (self._uptake and self._uptake.roots):
            cause = "is a number, which follows the density of the roots, and there are none. Give a profile."
            raise InputError("stability.root_cohesion", cause)

    def _judge(self, run: RunState, whole: bool) -> None:
        medium, nodal = self._medium, run.stepper.now.nodal
        if self._densest and self._uptake:
            shares, comm = self._uptake.root_shares(run.time), medium.domain.comm
            if comm.allreduce(not np.array_equal(shares, self._shares)):
                self._shares, density = shares, shares / medium.volume[: len(shares)]
                self._slope.verticals.add_cohesion(self._densest * density / (largest(comm, density) or 1.0))
        self._slope.verticals.update(nodal)
        self._slope.judge(nodal, None if whole else run.stepper.steps)

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        if restart is not None:
            self._judge(run, False)
            self._slope.restore(restart)

    def track(self, run: RunState) -> None:
        self._judge(run, run.is_output or run.is_last)
        factor, kept = self._slope.factor, run.tracked
        if factor < kept.get("least_factor", math.inf):
            kept |= {"least_factor": factor, "least_factor_time": run.time}
            kept |= {f"least_slip_{k}": value for k, value in enumerate(self._slope.slip)}
        if run.is_record or not math.isclose(factor, kept["shown_factor"], rel_tol=_WORTH_A_ROW):
            run.is_record, kept["shown_factor"] = True, factor

    def row(self, run: RunState) -> Quantities:
        factor = self._slope.factor if self._slope.factor < math.inf else math.nan
        return {("stability", "factor_of_safety"): (factor, NONE)} | self._slope.row()

    def summary(self, run: RunState) -> Quantities:
        slope, found, kept = self._slope, self.row(run), run.tracked
        if slope.factor < math.inf:
            found |= slope.described(slope.slip)
        if "least_factor" in kept:
            slope.doubt(least := [kept[f"least_slip_{k}"] for k in range(len(slope.slip))])
            if run.schedule.until:
                found["stability", "min_factor_of_safety"] = kept["least_factor"], NONE
                found["stability", "min_time"] = kept["least_factor_time"], TIME
                found |= slope.described(least, "min_")
        return {path: (None if value != value else value, unit) for path, (value, unit) in found.items()}

    steady = summary

    def tables(self, run: RunState) -> dict[str, Columns]:
        return self._slope.tables()

    def checkpoint(self) -> dict[str, Array]:
        return self._slope.checkpoint()
