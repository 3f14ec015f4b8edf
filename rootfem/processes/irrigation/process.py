"""A model's irrigation: its terms, its triggers and the list of its events."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.physics.boundaries import Atmosphere
from rootfem.physics.forcing import Season
from rootfem.physics.weather.irrigation import HeadTrigger, Irrigation
from rootfem.processes.base import Plan, Process, RunState, Schedule, SoilWater
from rootfem.processes.interception.process import Interception
from rootfem.processes.irrigation.events import Event, Irrigator, faces_for
from rootfem.processes.irrigation.triggers import Depletion, Gauge, Valve, tensiometer
from rootfem.processes.uptake.sink import Uptake
from rootfem.processes.uptake.upscaled import Upscaled
from rootfem.scheme.boundaries import BoundaryPatch
from rootfem.tabular import LENGTH, NONE, TIME, Array, Columns, Quantities, Water


def by_field(irrigation: Any) -> dict[str, Irrigation]:
    """By the name that errors give each."""
    listed = (
        [] if irrigation is None else irrigation if isinstance(irrigation, list | tuple) else [irrigation]
    )
    if not all(isinstance(one, Irrigation) for one in listed):
        raise InputError("irrigation", "must be an Irrigation, or a list of them.")
    return {"irrigation" + f".{count}" * (len(listed) > 1): one for count, one in enumerate(listed, 1)}


class Watering(Process):
    """Triggers work within the `seasons`, if there are any."""

    needs = Interception, Uptake

    def __init__(self, given: Mapping[str, Irrigation], seasons: Sequence[Season]) -> None:
        self._given, self._seasons = given, seasons

    def declare(self, plan: Plan) -> None:
        plan.date = plan.date or next(filter(None, (one.start for one in self._given.values())), None)

    def attach(self, soil: SoilWater) -> None:
        def sealed(field: str, name: str) -> BoundaryPatch:
            name = check_choice(f"{field}.on", name, soil.domain.boundaries)
            return BoundaryPatch(soil.builder, soil.medium, name, soil.outside.held, None)

        leaves, self._amount = soil.find(Interception), Water(soil.domain.amount)
        assert leaves
        self.irrigators, self._valves = list[Irrigator](), list[Valve]()
        for field, given in self._given.items():
            faces = faces_for(field, given, soil.outside.faces, partial(sealed, field))
            air = (soil.boundaries.get(name) for name in faces)
            rain = next((kind.weather.rain for kind in air if isinstance(kind, Atmosphere)), 0.0)
            self.irrigators.append(
                irrigator := Irrigator(field, given, soil.builder, faces, soil.date, leaves.add, rain)
            )
            if given.trigger is not None:
                gauge = _gauge(f"{field}.trigger", given.trigger, soil, self._seasons)
                self._valves.append(Valve(irrigator, gauge, self._seasons, leaves.pulses))
        soil.builder.triggers += self._valves

    def open(self, schedule: Schedule) -> None:
        if not schedule.until:
            raise InputError("irrigation", "comes in events, so it has no place in a steady solve.")
        for irrigator in self.irrigators:
            irrigator.add_record(schedule.until)

    def lists(self, run: RunState) -> dict[str, Columns]:
        """The events, as far as the run has got."""
        rows = sorted(
            (*event, irrigator.given.method, _cause(irrigator.given))
            for irrigator in self.irrigators
            for event in irrigator.events
            if event.time < run.time
        )
        times, durations, amounts = np.reshape([row[:3] for row in rows], (-1, 3)).T
        methods, causes = np.array([row[3:] for row in rows], dtype=str).reshape(-1, 2).T
        events: Columns = {
            "time": (times, TIME),
            "duration": (durations, TIME),
            "amount": (amounts * np.minimum((run.time - times) / durations * (1 + 1e-9), 1), LENGTH),
            "method": (methods, NONE),
            "cause": (causes, NONE),
        }
        return {"irrigation": events}

    def summary(self, run: RunState) -> Quantities:
        shares = {one.share for one in self.irrigators if one.share}
        found: Quantities = (
            {("dripper_share",): (min(shares), (3 - self._amount[0], 0))} if len(shares) == 1 else {}
        )
        if all(one.given.efficiency == 1 for one in self.irrigators):
            return found
        drawn = sum(
            one.area * amount * np.clip((run.time - time) / duration, 0, 1)
            for one in self.irrigators
            for time, duration, amount in one.events
        )
        return found | {("irrigation_drawn",): (float(drawn), self._amount)}

    def checkpoint(self) -> dict[str, Array]:
        events = [np.reshape(valve.irrigator.events, (-1, 3)) for valve in self._valves]
        return {f"irrigation_{k}": rows for k, rows in enumerate(events)}

    def restore(self, saved: Mapping[str, Array]) -> None:
        for k, valve in enumerate(self._valves):
            for row in np.reshape(saved.get(f"irrigation_{k}", ()), (-1, 3)).tolist():
                valve.irrigator.add(Event(*row))


def _gauge(field: str, trigger: Any, soil: SoilWater, seasons: Sequence[Season]) -> Gauge:
    if isinstance(trigger, HeadTrigger):
        ponds = [kind.max_ponding for kind in soil.boundaries.values() if isinstance(kind, Atmosphere)]
        return tensiometer(field, trigger, soil.probes, max(ponds, default=0.0), seasons)
    uptake = soil.find(Uptake)
    assert uptake
    return Depletion(
        field,
        trigger,
        soil.medium,
        soil.curves,
        uptake if isinstance(uptake, Upscaled) else uptake.roots,
        seasons,
    )


def _cause(given: Irrigation) -> str:
    if given.trigger is None:
        return "record"
    return "head" if isinstance(given.trigger, HeadTrigger) else "depletion"
