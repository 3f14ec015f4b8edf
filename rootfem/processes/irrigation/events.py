"""Irrigation as terms of the balance, with its events so far."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.daily import Totals
from rootfem.physics.forcing import Forcing
from rootfem.physics.pulses import Pulses
from rootfem.physics.timestamps import day_of
from rootfem.physics.weather.irrigation import Irrigation
from rootfem.scheme.accounts import Account
from rootfem.scheme.boundaries import INTERCEPTION, BoundaryPatch
from rootfem.scheme.builder import SystemBuilder
from rootfem.solve.assembly import largest
from rootfem.solve.terms import Source
from rootfem.tabular import Array

IRRIGATION = Account("irrigation", "Irrigation", gain=True, on_boundary=True, soaks_in=True, meets="AT_POND")
_DOUBTFUL_AMOUNT = 20.0
_WETTING_RAIN = 0.3
"""In cm. A day with as much wets all the ground (FAO-56)."""


class Event(NamedTuple):
    time: float
    duration: float
    amount: float


class Irrigator:
    """One Irrigation, on the faces that it wets.

    `wet_leaves(start, end, water)` is told of the water that leaves hold, which evaporates in that time.
    """

    def __init__(
        self,
        field: str,
        given: Irrigation,
        builder: SystemBuilder,
        faces: Mapping[str, BoundaryPatch],
        start: datetime | None,
        wet_leaves: Callable[[float, float, float], None],
        rain: Forcing,
    ) -> None:
        self.field, self.given, self.start, self._wet_leaves = field, given, given.start or start, wet_leaves
        self.events: list[Event] = []
        self.faces = faces
        self.rate = builder.forcings[field] = Pulses()
        self.partly_wet = Pulses()
        """Above 0 while only the `wetted` share of the ground evaporates."""
        self._rain, self._dry_until = Totals(rain), -math.inf
        self.caught: list[tuple[BoundaryPatch, float, Pulses]] = []
        """For each face with leaves: its focus, and the rate at which they catch the water."""
        self.focus: dict[str, float] = {}
        """What multiplies the rate on each boundary."""
        self.area = 0.0
        """The area that its amounts are depths over."""
        for face in faces.values():
            self._wet(builder, face)
        self.share = _dripper_share(field, given, faces) if given.discharge else None
        """What turns an amount of water into a volume for each dripper."""
        if given.discharge and self.share:
            amount = np.multiply(given.duration, given.discharge / self.share / self.area).tolist()
            self.given = given = replace(given, amount=amount, discharge=None, spacing=None)
        amounts = np.atleast_1d(given.amount or 0.0)
        if given.area is None and amounts.max() > _DOUBTFUL_AMOUNT:
            hint = ", and the duration" if self.share else ": it may be meant in mm"
            warn(f"{field} gives {amounts.max():g} cm in one event. Check the unit{hint}.")
        self._record: list[Event] = []
        if given.trigger is None:
            times = [day_of(f"{field}.times", time, self.start) for time in given.times]
            self._listed = list(map(Event, times, given.duration, given.amount))
            self._record = sorted(event for event in self._listed if event.time >= 0 and event.amount > 0)

    def mixture(self, values: Array) -> Callable[[float], float]:
        """The water's concentration in time, from those of the events in the order that they were given."""
        water, load = Pulses(), Pulses()
        for (time, duration, amount), value in zip(self._listed, values.tolist(), strict=True):
            if time >= 0:
                water.add(time, time + duration, amount / duration)
                load.add(time, time + duration, value * amount / duration)
        return lambda time: load(time) / (water(time) or 1.0)

    def _wet(self, builder: SystemBuilder, face: BoundaryPatch) -> None:
        given, domain, rate = self.given, face.medium.domain, self.rate
        areas = face.plan if face.open_area else face.areas
        whole = domain.comm.allreduce(float(areas.sum()))
        focus = 1.0 if given.on is None else (given.area or domain.plan_area) / whole
        self.area, self.focus[face.name] = self.area + focus * whole, focus
        builder.terms.append(
            Source(face.rows, -focus * areas, lambda stage: rate(stage.time), IRRIGATION.at(face.name))
        )
        face.offer(lambda stage: focus * rate(stage.time))
        if given.wetted < 1:
            builder.forcings[f"{self.field}.wetted"] = self.partly_wet
            face.shelter(lambda time: given.wetted if self.partly_wet(time) else 1.0)
        if given.method == "sprinkler" and face.canopy is not None:
            caught = Pulses()
            self.caught.append((face, focus, caught))
            builder.terms.append(
                Source(face.rows, areas, lambda stage: caught(stage.time), INTERCEPTION.at(face.name))
            )
            face.offer(lambda stage: -caught(stage.time))

    def add_record(self, until: float) -> None:
        """Add the recorded events of a run to `until`."""
        for event in self._record:
            if event.time < until:
                self.add(event)
        if self.given.times and not self.events:
            warn(f"{self.field} has no event within the run.")

    def add(self, event: Event) -> None:
        time, duration, amount = event
        self.events.append(event)
        amount *= self.given.efficiency
        if self.given.wetted < 1:
            self._wet_partly(time, time + duration)
        self.rate.add(time, time + duration, amount / duration)
        for face, focus, caught in self.caught:
            assert face.canopy is not None
            held = face.canopy.of_sprinkling(time, focus * amount)
            caught.add(time, time + duration, held / duration)
            self._wet_leaves(time, time + max(duration, 1.0), held * face.open_area)

    def _wet_partly(self, start: float, end: float) -> None:
        """From an event until the next day of rain, or for a year if there is none."""
        if end > self._dry_until - 1:
            days = range(math.ceil(end), math.ceil(end) + 365)
            last = getattr(self._rain.rate, "times", [math.inf])[-1]
            wet = (day for day in days if day + 1 > last or self._rain.between(day, day + 1) >= _WETTING_RAIN)
            start, self._dry_until = max(start, self._dry_until), next(wet, days.stop)
            self.partly_wet.add(start, self._dry_until, 1.0)


def _dripper_share(field: str, given: Irrigation, faces: Mapping[str, BoundaryPatch]) -> float:
    """The length of line that a dripper serves in a plane domain, and else 1. Each mirror doubles it."""
    (face,), domain = faces.values(), next(iter(faces.values())).medium.domain
    if domain.dim == 1:
        raise InputError(f"{field}.discharge", "needs a domain in 2-D or 3-D. In a column, give an amount.")
    if (given.spacing is None) == (domain.amount[0] == 2):
        cause = "is missing. A plane domain has a line of drippers." if given.spacing is None else ""
        raise InputError(
            f"{field}.spacing", cause or "would have no effect, since this domain has one dripper."
        )
    share = given.spacing or 1.0
    for axis in (k for k in range(domain.dim - 1) if not (domain.axisymmetric or domain.periods.lengths[k])):
        places = domain.points[:, axis]
        ends = (
            largest(domain.comm, way * places[face.nodes]) == largest(domain.comm, way * places)
            for way in (1, -1)
        )
        share *= 2 if sum(ends) == 1 else 1
    return share


def faces_for(
    field: str, given: Irrigation, faces: Mapping[str, BoundaryPatch], sealed: Callable[[str], BoundaryPatch]
) -> dict[str, BoundaryPatch]:
    """Where the water goes. `sealed(name)` makes the face of a boundary that has no condition."""
    if given.on is None:
        if not (air := {name: face for name, face in faces.items() if face.open_area}):
            raise InputError(field, "needs a boundary under the atmosphere, or `on` to name another.")
        return air
    face = faces[given.on] if given.on in faces else sealed(given.on)
    if face.holds_head:
        raise InputError(
            f"{field}.on", f"{given.on!r} holds a head, so the water would never reach the soil."
        )
    if given.method == "sprinkler" and not face.open_area:
        raise InputError(
            f"{field}.on", f"a sprinkler needs a boundary under the atmosphere, and {given.on!r} is not."
        )
    return {given.on: face}
