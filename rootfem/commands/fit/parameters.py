"""The parameters of a fit, and the coordinates in which the search sees them."""

import difflib
import math
from dataclasses import dataclass

from rootfem.case import Case
from rootfem.case.base import Quantity, under
from rootfem.case.fit import Range
from rootfem.case.overrides import lookup
from rootfem.errors import InputError
from rootfem.tabular import LENGTH, NONE, Dimension

_LOG_FROM = 10.0
_NUDGE = 4e-4
_NOT_OF_THE_MODEL = ("fit", "observations", "time", "numerics", "units", "format")


@dataclass(frozen=True)
class Parameter:
    """One unknown, in the case's units. Its *position* runs from 0 at `min` to 1 at `max`."""

    key: str
    also: tuple[str, ...]
    start: float
    min: float
    max: float
    log: bool
    dimension: Dimension

    def position(self, value: float) -> float:
        if self.log:
            return math.log(value / self.min) / math.log(self.max / self.min)
        return (value - self.min) / (self.max - self.min)

    def value(self, position: float) -> float:
        """The value at a position, or the nearer bound."""
        share = min(max(float(position), 0.0), 1.0)
        low, high = self.min, self.max
        value = low * (high / low) ** share if self.log else low + share * (high - low)
        return min(max(float(f"{value:.12g}"), low), high)

    def slope(self, position: float) -> float:
        """The change of the value with the position."""
        return self.value(position) * math.log(self.max / self.min) if self.log else self.max - self.min

    def nudge(self, position: float) -> float:
        """The step of a finite difference, in position: a small share of the value, or of a narrow range."""
        return _NUDGE * min(max(abs(self.value(position) / self.slope(position)), 0.02), 1.0)


def parameters_of(case: Case, ranges: dict[str, Range]) -> list[Parameter]:
    if not ranges:
        raise InputError("fit", 'names nothing to fit. Add a [fit] table: "soil.n" = { min = 1.1, max = 3 }.')
    keys = [name for key, bounds in ranges.items() for name in (key, *(bounds.also or ()))]
    with under("fit"):
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise InputError(twice, "is named twice.")
        return [_parameter(case, key, bounds) for key, bounds in ranges.items()]


def number_at(case: Case, key: str, done: str = "fitted") -> tuple[float, Dimension]:
    if key.partition(".")[0] in _NOT_OF_THE_MODEL:
        raise InputError(
            key, f"cannot be {done}: it is no property of the soil, the plant or the boundaries."
        )
    value = lookup(case.schema, key)
    if isinstance(value, list) and value and isinstance(value[0], float):
        raise InputError(key, f"is a list; name its items, which count from 1: {key}.1.")
    if type(value) is int:
        raise InputError(key, f"is a whole number, which cannot be {done}; try its values in a sweep.")
    if not isinstance(value, float):
        numbers = [name for name, value, _ in case.inputs() if isinstance(value, float)]
        nearest = difflib.get_close_matches(key, numbers, n=1, cutoff=0.8)
        hint = f"; did you mean {nearest[0]!r}?" if nearest and value is None else ". Give it one."
        raise InputError(key, f"has no number in the case to start from{hint}")
    return float(value), getattr(value, "dimension", NONE)


def _parameter(case: Case, key: str, bounds: Range) -> Parameter:
    start, dimension = number_at(case, key)
    for other in bounds.also or ():
        if number_at(case, other)[1] != dimension:
            raise InputError(f"{key}.also", f"{other} has other units, so it cannot take the same value.")

    def bound(name: str) -> float:
        with under(f"{key}.{name}"):
            return float(Quantity.parse(getattr(bounds, name), dimension, case.units, dimension == LENGTH))

    low, high = bound("min"), bound("max")
    if not 0 < high - low < math.inf:
        raise InputError(f"{key}.max", f"must be greater than min, {low:g}, not {high:g}.")
    if not low <= start <= high:
        raise InputError(
            key, f"starts from the case's value, {start:g}, which is not in {low:g} to {high:g}."
        )
    one_sign = low > 0 or high < 0
    if bounds.log and not one_sign:
        raise InputError(f"{key}.log", "needs bounds of one sign, neither of them 0.")
    wide = one_sign and max(high / low, low / high) >= _LOG_FROM * (1 - 1e-9)
    log = wide if bounds.log is None else bounds.log
    return Parameter(key, tuple(bounds.also or ()), start, low, high, log, dimension)
