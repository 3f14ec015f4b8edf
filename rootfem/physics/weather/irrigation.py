"""Irrigation, from a record or on a trigger. Amounts are depths of water, in cm."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.boundaries import DRIEST_HEAD
from rootfem.physics.dated import as_moment
from rootfem.physics.inflow import Concentrations, check_concentrations
from rootfem.physics.timestamps import check_moment

METHODS = ("surface", "sprinkler", "drip")
_SHORTEST = 1e-5
"""About a second, in days."""


def _check_by_stage(trigger: Any, name: str, **bounds: float) -> None:
    if isinstance(given := getattr(trigger, name), str) or not np.iterable(given):
        check_number(name, given, **bounds)
    elif len(values := tuple(check_number(name, value, **bounds) for value in given)) != 4:
        raise InputError(name, "must be a number, or 4: for the initial, development, mid and late stages.")
    else:
        object.__setattr__(trigger, name, values)


@dataclass(frozen=True)
class HeadTrigger:
    """Calls for irrigation while the head at a probe is at or below a threshold.

    Args:
        probe: The probe's name.
        head: The threshold (cm). At the surface, a positive head is the depth of a pond, as in a paddy. It
            may be one for each of the crop's four stages.
    """

    probe: str
    head: float | Sequence[float]

    def __post_init__(self) -> None:
        _check_by_stage(self, "head", above=DRIEST_HEAD)


@dataclass(frozen=True)
class DepletionTrigger:
    """Calls for irrigation once the soil that has roots has lost a share of its available water.

    Args:
        depletion: That share, or one for each of the crop's four stages (-).
        field_capacity: The head at the wet end of the available water (cm).
        wilting_point: The head at its dry end (cm).
    """

    depletion: float | Sequence[float]
    _: KW_ONLY
    field_capacity: float = -100.0
    wilting_point: float = -15000.0

    def __post_init__(self) -> None:
        _check_by_stage(self, "depletion", above=0, below=1)
        check_number("field_capacity", self.field_capacity, below=0)
        check_number("wilting_point", self.wilting_point, above=DRIEST_HEAD, below=self.field_capacity)


@dataclass(frozen=True, eq=False)
class Irrigation:
    """Events of irrigation, at given times or on a trigger.

    A step that passes a trigger's threshold is taken again, shorter, until it ends within a millionth of it.
    So an event's time changes smoothly with the parameters of a fit. The total still moves in whole events,
    so a slight change to a model may add one or take one away.

    The summary and the series have `irrigation`, apart from `rain`. The table `irrigation` has each event's
    `time`, `duration`, `amount`, `method` and `cause`. An event that the run's end cuts short has the amount
    that it gave. Amounts are what is drawn, and `irrigation` is what reaches the field. With an efficiency
    under 1, the summary has `irrigation_drawn` too.

    Args:
        times: When the events begin, as times (d) or dates. A date with no hour starts at midnight.
        amount: The depth of water of each event, or with times a list of them (cm). Without it, a
            DepletionTrigger refills the root zone to field capacity.
        duration: The time over which each is given evenly (d).
        trigger: What calls for the events, in place of times.
        min_interval: The least time from the start of one triggered event to the next (d). None starts while
            the last one runs.
        lag: The time from a trigger's call to the start of its event (d).
        between: The first and last time (d) or date at which the trigger works. By default it works while a
            crop stands, or else always.
        method: "surface" or "drip" reach the ground as rain does, and may pond and run off. The leaves
            intercept a "sprinkler" on top of that day's rain, and what they hold cuts the demand of the next
            24 hours.
        discharge: In place of an amount, what one dripper gives while it runs (cm³/d). It needs `on`. The
            summary's `dripper_share` turns an amount of water into a volume for each dripper.
        spacing: In a plane domain, the distance between the drippers along their line (cm). A line at one
            side of the domain gives half of its water to the mirror image.
        efficiency: The share of each amount that reaches the field (-). A refill is drawn larger by it.
        wetted: The share of the ground that the water wets (-). From each event until a day with 3 mm of
            rain, the soil's potential evaporation is cut to that share, after FAO-56. The water still spreads
            over the whole top: to follow it from a dripper, use `on`.
        max_per_season: The most that a trigger may draw in each crop's season, or `between` its times, or
            else in each 365 days (cm). The last event is cut to what is left.
        on: The boundary that takes all the water, by default those of the atmosphere. It may be buried or
            upright. Under the atmosphere, what it cannot take in ponds or runs off. Any other forces the
            water in, as a pressurised emitter does.
        area: With `on`, the area that the amounts are depths over (cm²), by default the domain's plan area.
        start: The date that the dates count from, by default the weather's.
        concentration: By solute, the concentration of the water (c).
        recorded: Further columns of a record by their headers, with a value for each event. One that names a
            solute, or just a concentration, gives that too (c).
    """

    times: Any = None
    amount: Any = None
    _: KW_ONLY
    duration: Any = 1.0
    trigger: HeadTrigger | DepletionTrigger | None = None
    min_interval: float = 1.0
    lag: float = 0.0
    between: Sequence[Any] | None = None
    method: str = "surface"
    discharge: float | None = None
    spacing: float | None = None
    efficiency: float = 1.0
    wetted: float = 1.0
    max_per_season: float | None = None
    on: str | None = None
    area: float | None = None
    start: Any = None
    concentration: Concentrations = None
    recorded: Mapping[str, Sequence[float]] | None = None

    def __post_init__(self) -> None:
        check_concentrations("concentration", self.concentration)
        if (self.times is None) == (self.trigger is None):
            raise InputError("times", "give either times or a trigger.")
        self._check_dripper()
        if self.amount is self.discharge is None and not isinstance(self.trigger, DepletionTrigger):
            raise InputError("amount", "is missing.")
        check_choice("method", self.method, METHODS)
        for name in ("efficiency", "wetted"):
            if check_number(name, getattr(self, name), above=0) > 1:
                raise InputError(
                    name, f"is a share, as 0.8 is for 80%, and cannot be {getattr(self, name):g}."
                )
        if self.wetted < 1 and self.on is not None:
            raise InputError("wetted", "would have no effect beside `on`, which says where the water goes.")
        if self.area is not None:
            check_number("area", self.area, above=0)
            if self.on is None:
                raise InputError("area", "would have no effect without `on`.")
        if self.start is not None:
            object.__setattr__(self, "start", as_moment("start", self.start).replace(tzinfo=None))
        if self.trigger is None:
            self._check_record()
        else:
            self._check_trigger()

    def _check_dripper(self) -> None:
        if self.discharge is None:
            if self.spacing is not None:
                raise InputError("spacing", "would have no effect without a discharge.")
            return
        check_number("discharge", self.discharge, above=0)
        for name in (name for name in ("amount", "area") if getattr(self, name) is not None):
            raise InputError(name, "cannot be combined with a discharge.")
        if self.on is None:
            raise InputError("on", "is missing. A dripper needs the boundary that it wets, such as a pipe.")
        if self.spacing is not None:
            check_number("spacing", self.spacing, above=0)

    def _check_record(self) -> None:
        if isinstance(self.times, str) or not np.iterable(self.times):
            raise InputError("times", "must be a list of times or dates.")
        object.__setattr__(self, "times", times := tuple(self.times))
        for time in times:
            check_moment("times", time)
        for name, least in (("amount", 0.0), ("duration", _SHORTEST))[self.discharge is not None :]:
            given = getattr(self, name)
            values = list(given) if np.iterable(given) else [given] * len(times)
            if len(values) != len(times):
                raise InputError(name, f"has {len(values)} values for {len(times)} events.")
            object.__setattr__(self, name, tuple(check_number(name, v, at_least=least) for v in values))
        for header, column in (self.recorded or {}).items():
            if np.shape(column) != (len(times),):
                raise InputError(
                    f"recorded.{header}", f"must have a value for each of the {len(times)} events."
                )
        for name in ("between", "max_per_season", "lag"):
            if getattr(self, name) not in (None, 0):
                raise InputError(name, "would have no effect without a trigger.")

    def _check_trigger(self) -> None:
        if not isinstance(self.trigger, HeadTrigger | DepletionTrigger):
            raise InputError("trigger", "must be a HeadTrigger or a DepletionTrigger.")
        if self.recorded:
            raise InputError("recorded", "would have no effect beside a trigger.")
        if self.amount is not None:
            check_number("amount", self.amount, above=0)
        check_number("duration", self.duration, at_least=_SHORTEST)
        check_number("min_interval", self.min_interval, at_least=0)
        check_number("lag", self.lag, at_least=0)
        if self.max_per_season is not None:
            check_number("max_per_season", self.max_per_season, above=0)
        if self.between is not None:
            if not isinstance(self.between, list | tuple) or len(self.between) != 2:
                raise InputError("between", "must be two times or dates: the first and the last.")
            for moment in self.between:
                check_moment("between", moment)
