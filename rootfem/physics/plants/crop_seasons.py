"""When each crop stands: by the calendar or by degree-days, once or year after year."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.daily import Totals
from rootfem.physics.dated import DAY
from rootfem.physics.forcing import Season, Weather
from rootfem.physics.plants.crops import LONGEST_SEASON, Crop
from rootfem.physics.timestamps import day_of
from rootfem.tabular import Array

_YEAR = 365.25
MOST_YEARS = 150
"""For which a crop comes again, under a weather that has no end."""


class Stand(NamedTuple):
    """One season of a crop. `age` takes times, and its roots stay until `dormant_until`."""

    crop: Crop
    season: Season
    age: Callable[[Array], Array]
    dormant_until: float


def _end_of(*forcings: Any) -> float:
    return min(MOST_YEARS * _YEAR, *(getattr(one, "times", [math.inf])[-1] for one in forcings))


def _years_later(time: float, years: int, start: dt.datetime | None) -> float:
    """29 February comes again as the 28th. Without dates, a year has 365.25 days."""
    if start is None or not years:
        return time + years * _YEAR
    try:
        moment = start + time * DAY
        day = min(moment.day, 28 if moment.month == 2 else 31)
        return (moment.replace(year=moment.year + years, day=day) - start) / DAY
    except (OverflowError, ValueError):
        return time + years * _YEAR


def _spans(field: str, crop: Crop, weather: Weather, alone: bool) -> Iterator[tuple[float, float | None]]:
    """Each planting, with the harvest if that is given."""
    start, end = weather.start, _end_of(weather.reference_evapotranspiration, weather.rain)
    planting, harvest = day_of(f"{field}.planting", crop.planting, start), None
    if crop.harvest is not None:
        harvest = day_of(f"{field}.harvest", crop.harvest, start, through=True)
        if not planting < harvest <= planting + LONGEST_SEASON:
            raise InputError(f"{field}.harvest", "must come after planting, and within a century of it.")
    years = [0]
    if step := int(crop.every or crop.perennial):
        if crop.until is not None:
            until = day_of(f"{field}.until", crop.until, start, through=True)
            if until < planting:
                raise InputError(f"{field}.until", "must not come before planting.")
            end = min(end, until)
        # The first that counts is the one before the run, whose season or roots may reach into it.
        first = step * (math.floor(-planting / (step * _YEAR)) - 1)
        first = first if crop.perennial and alone else max(first, 0)
        years = list(range(first, max(math.ceil((end - planting) / _YEAR), first) + 2, step))
        years = [year for year in years if _years_later(planting, year, start) < end] or [0]
    for year in years:
        yield _years_later(planting, year, start), harvest and _years_later(harvest, year, start)


class _Warmth:
    """The air's daily means. Before its record and after it, the same day of the nearest year stands in."""

    def __init__(self, weather: Weather) -> None:
        self._totals, self._known = (
            Totals(weather.temperature or 0.0),
            math.floor(_end_of(weather.temperature)),
        )

    def development(self, planting: float, base: float) -> tuple[Array, Array]:
        """Times through a year, and the degree-days by each."""
        days = np.arange(math.floor(planting), math.ceil(planting) + 365)
        inside = np.where(days < 0, days % 365, days - 365 * np.ceil((days + 1 - self._known).clip(0) / 365))
        inside = inside.clip(0, max(self._known - 1, 0))
        means = np.array([self._totals.between(day, day + 1) for day in inside.tolist()])
        times = np.r_[planting, (days + 1.0).clip(None, planting + 365)]
        return times, np.r_[0.0, np.cumsum(np.diff(times) * np.maximum(means - base, 1e-9))]


def _stands(field: str, crop: Crop, weather: Weather, alone: bool) -> Iterator[Stand]:
    if crop.degree_days and weather.temperature is None:
        raise InputError(f"{field}.degree_days", "needs a weather that has a `temperature`.")
    warmth, unripe = _Warmth(weather) if crop.degree_days else None, 0
    for planting, harvest in _spans(field, crop, weather, alone):
        lengths = np.cumsum(crop.stages or crop.degree_days or ())
        times, ages = planting + np.array([0.0, LONGEST_SEASON]), np.array([0.0, LONGEST_SEASON])
        ends = planting + lengths
        if warmth:
            times, ages = warmth.development(planting, crop.base_temperature or 0.0)
            ends, unripe = (
                np.interp(lengths, ages, times),
                unripe + (harvest is None and ages[-1] < lengths[-1]),
            )
        last = float(ends[-1]) if harvest is None else harvest
        season = Season(
            crop.name, planting, last, tuple(ends[:3].tolist()), crop.yield_response, crop.perennial
        )
        age: Any = partial(np.interp, xp=times, fp=ages)
        yield Stand(crop, season, age, last)
    if unripe:
        warn(f"{crop.name!r} does not reach its degree_days within a year, in {unripe} of its seasons.")


def in_order(crops: list[Crop], weather: Weather) -> list[Stand]:
    fields = [f"crop.{count}" if len(crops) > 1 else "crop" for count in range(1, len(crops) + 1)]
    found = [
        (field, stand)
        for field, crop in zip(fields, crops, strict=True)
        for stand in _stands(field, crop, weather, len(crops) == 1)
    ]
    found.sort(key=lambda pair: pair[1].season.planting)
    stands: list[Stand] = []
    for field, stand in found:
        planting = stand.season.planting
        if stands and planting < (before := stands[-1].season).harvest:
            if planting < before.harvest - 1 or planting == before.planting:  # one day may see both
                cause = f"comes {before.harvest - planting:g} days before {before.name!r} is harvested."
                raise InputError(f"{field}.planting", f"{cause} Give that crop an earlier `harvest`.")
            stands[-1] = stands[-1]._replace(season=before._replace(harvest=planting), dormant_until=planting)
        if stands and stand.crop.perennial and stands[-1].crop is stand.crop:
            stands[-1] = stands[-1]._replace(dormant_until=planting)
        stands.append(stand)
    if stands[-1].crop.perennial and stands[-1].crop.until is None:
        stands[-1] = stands[-1]._replace(dormant_until=math.inf)
    return _numbered(stands)


def _numbered(stands: list[Stand]) -> list[Stand]:
    """A name that comes again is numbered. The seasons of a recurring crop count from the run's first."""
    seen: Counter[str] = Counter()
    for k, stand in enumerate(stands):
        crop, name = stand.crop, stand.crop.name
        if stand.season.harvest <= 0 and (crop.every or crop.perennial):
            continue
        while seen[name]:
            seen[crop.name] += 1
            name = f"{crop.name}-{seen[crop.name]}"
        seen[name] = 1
        stands[k] = stand._replace(season=stand.season._replace(name=name))
    return stands
