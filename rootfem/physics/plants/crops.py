"""A crop by FAO-56's dual coefficient (Allen et al. 1998)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.physics.plants.stress import Feddes
from rootfem.physics.timestamps import check_moment
from rootfem.tabular import Array

GRASS_STRESS = Feddes(-10, -25, -200, -8000, h3_low=-800)
"""The thresholds for pasture, which HYDRUS-1D has as its default."""
SMALLEST = 5.0
"""In cm. A full height or root depth below this may be meant in metres."""
WET_LIMIT = {"grass": 1.2, "alfalfa": 1.0}
_BARE_SOIL = 0.15
"""Kc min of FAO-56's equation 76: the coefficient of dry soil with no cover."""
LONGEST_SEASON = 40_000
UNNAMED = "crop"


@dataclass(frozen=True, kw_only=True)
class Crop:
    """A crop, with the basal coefficients of FAO-56.

    Args:
        planting: The date or time of planting, or of a perennial's first growth in some year (d).
        stages: The lengths of the initial, development, mid and late stages (d).
        kcb: The initial, mid and end basal coefficients (-). Kcb is level, rises, is level and falls over the
            four stages, and then holds until the harvest.
        height: The first and the full height, between which it grows through the second stage; or the full
            height of a crop that starts from nothing (cm).
        root_depth: The first and the full rooting depth likewise, or one that does not change (cm).
        harvest: The crop's last whole day, or a time (d). By default it is the end of the last stage.
        name: A label for the results.
        stress: The crop's stress function. Thresholds do not carry over between crops: with pasture's, barley
            on a wet clay transpires a third as much.
        reference: The reference crop that `kcb` is meant for, if that is known.
        every: The years after which it is planted again, on the same date. By default it stands once.
        perennial: Whether it keeps its roots and its height between its seasons, which come every year.
            Alone, it stands through the whole run. In a rotation, it stands from `planting`.
        until: The date or time after which no new season begins (d).
        dormant_kcb: A perennial's Kcb between its seasons, by default 0 (-).
        degree_days: The lengths of the four stages in place of `stages`, as sums of the daily mean
            temperature above `base_temperature` (K d). A crop that has not ripened in a year is harvested.
        base_temperature: The temperature under which it does not develop (°C).
        yield_response: FAO-33's factor Ky (-). Each season then has a `relative_yield` of 1 - Ky (1 -
            ETa/ETm).
    """

    planting: Any
    stages: Sequence[float] | None = None
    kcb: Sequence[float]
    height: float | Sequence[float]
    root_depth: float | Sequence[float]
    harvest: Any = None
    name: str = UNNAMED
    stress: Callable[..., Any] | None = None
    reference: str | None = None
    every: int | None = None
    perennial: bool = False
    until: Any = None
    dormant_kcb: float | None = None
    degree_days: Sequence[float] | None = None
    base_temperature: float | None = None
    yield_response: float | None = None

    def __post_init__(self) -> None:
        check_moment("planting", self.planting)
        self._check_timing()
        kcb = _numbers("kcb", self.kcb, "the initial, mid and end coefficients", 3, at_most=2)
        height = (
            self.height if np.iterable(self.height) else (self.height if self.perennial else 0.0, self.height)
        )
        depth = self.root_depth if np.iterable(self.root_depth) else (self.root_depth, self.root_depth)
        height = _numbers("height", height, "the first and the full height", 2)
        depth = _numbers("root_depth", depth, "the first and the full depth", 2, above=0)
        for name, value in {"kcb": kcb, "height": height, "root_depth": depth}.items():
            object.__setattr__(self, name, value)
        for name, (first, full) in {"height": height, "root_depth": depth}.items():
            if first > full:
                raise InputError(name, "cannot shrink: give the first value, and then the full one.")
        if not isinstance(self.name, str) or not self.name:
            raise InputError("name", "must be text.")
        if self.stress is not None and not callable(self.stress):
            raise InputError("stress", "must be a function of head, such as Feddes(-10, -25, -400, -8000).")

    def _check_timing(self) -> None:
        for name in ("harvest", "until"):
            if getattr(self, name) is not None:
                check_moment(name, getattr(self, name))
        if (self.stages is None) == (self.degree_days is None):
            raise InputError("stages", "give either stages or degree_days.")
        key = "stages" if self.degree_days is None else "degree_days"
        meaning = "the lengths of the initial, development, mid and late stages"
        object.__setattr__(self, key, lengths := _numbers(key, getattr(self, key), meaning, 4))
        check_number(key, sum(lengths), above=0, at_most=LONGEST_SEASON)
        if (self.base_temperature is None) != (self.degree_days is None):
            raise InputError("base_temperature", "and degree_days must be given together.")
        if (
            self.base_temperature is not None
            and abs(check_number("base_temperature", self.base_temperature)) > 25
        ):
            raise InputError("base_temperature", f"is in °C, and no crop has {self.base_temperature:g}.")
        if not isinstance(self.perennial, bool):
            raise InputError("perennial", "must be true or false.")
        if self.every is not None:
            if check_number("every", self.every, at_least=1, at_most=100) % 1:
                raise InputError("every", "must be a whole number of years.")
            if self.perennial and self.every != 1:
                raise InputError("every", "must be 1 for a perennial, which grows every year.")
        elif self.until is not None and not self.perennial:
            raise InputError("until", "would have no effect without `every` or `perennial`.")
        if self.dormant_kcb is not None:
            check_number("dormant_kcb", self.dormant_kcb, at_least=0, at_most=2)
            if not self.perennial:
                raise InputError("dormant_kcb", "would have no effect without `perennial`.")
        if self.yield_response is not None:
            check_number("yield_response", self.yield_response, above=0, at_most=3)

    def state(self, age: Array, reference: str) -> tuple[Array, Array, Array, Array]:
        """Kcb, the soil's coefficient, the cover and the root depth, at an `age` in days or degree-days.

        A negative age is that of a dormant perennial.
        These are FAO-56's equations 71, 72 and 76 for a wet surface: the flow equation dries it.
        """
        ends, (initial, mid, last) = np.cumsum(self.stages or self.degree_days or ()), self.kcb
        kcb = np.where(age < 0, self.dormant_kcb or 0.0, np.interp(age, ends, [initial, mid, mid, last]))
        height, depth = (np.interp(age, ends[:2], np.array(pair)) for pair in (self.height, self.root_depth))
        most = np.maximum(WET_LIMIT[reference], kcb + 0.05)
        cover = (np.maximum(kcb - _BARE_SOIL, 0) / (most - _BARE_SOIL)) ** (1 + height / 200)
        return kcb, np.minimum(most - kcb, (1 - cover) * most), cover, depth


def _numbers(field: str, values: Any, meaning: str, count: int, **bounds: float) -> tuple[float, ...]:
    if isinstance(values, str) or not np.iterable(values) or len(values := list(values)) != count:
        raise InputError(field, f"must be {count} numbers: {meaning}.")
    return tuple(check_number(field, value, at_least=0, **bounds) for value in values)
