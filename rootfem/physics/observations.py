"""Measurements to set beside a run, and the scores of their agreement."""

import copy
import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from rootfem.errors import InputError, check_choice, check_number
from rootfem.physics.dated import DAY, as_moment, is_date, on_one_clock
from rootfem.physics.heat.temperature import check_temperatures
from rootfem.tabular import CELSIUS, LENGTH, NONE, Array, Dimension, is_whole_day

OF_WATER = {"water_content": NONE, "head": LENGTH}
OF_HEAT = {"temperature": CELSIUS, "ice": NONE, "total_water_content": NONE}
IN_SOIL = OF_WATER | OF_HEAT
CONCENTRATION = "concentration."
"""What stands before a solute's name, as a quantity."""
FIELD = "field."
"""What may stand before the name of an equation's unknown. A file needs it, to be read by its depths."""


def dimension_in_soil(quantity: str) -> Dimension | None:
    """That of a quantity which is measured at a place. Any other is a column of the series."""
    return NONE if quantity.startswith((CONCENTRATION, FIELD)) else IN_SOIL.get(quantity)


class Place(NamedTuple):
    """A probe, or the depths from `top` to `bottom`, which are the same at a point. None is not given."""

    probe: str | None = None
    x: float | None = None
    y: float | None = None
    top: float | None = None
    bottom: float | None = None

    @property
    def label(self) -> str:
        if self.top is None:
            return self.probe or ""
        depths = f"{self.top:g}" if self.top == self.bottom else f"{self.top:g}-{self.bottom:g}"
        across = [f"{name} = {at:g}" for name, at in (("x", self.x), ("y", self.y)) if at is not None]
        return f"{depths} cm" + (f" at {', '.join(across)}" if across else "")


class Observations:
    """Measurements of one quantity, for a run to be compared with.

    A quantity in the soil needs a place: a depth, a layer or a probe. In a pot, depths stand for distances
    from the root's axis. Each part of the place, and `sigma`, is one for all values or one for each.

    Args:
        quantity: "water_content", "head", "temperature", "concentration.NAME" for a solute, the name of an
            equation's unknown, or a column of the series, such as "outflow.bottom".
        times: The times (d), or dates. A day with no hour stands for its noon.
        values: The measurements, in the quantity's unit (cm, d). A NaN is skipped, and counted.
        depth: The depth of a point (cm).
        top: The depth of the top of a layer, whose mean is meant (cm).
        bottom: The depth of its bottom (cm).
        x: In 2-D and 3-D, the place of the point or layer (cm). Without it, the mean across the domain is
            meant.
        y: The same along y (cm).
        probe: The name of a probe, in place of a depth.
        sigma: A measurement's standard deviation, in the quantity's unit (cm, d). The report draws it and a
            fit weighs by it, but it does not change the scores.
        cumulative: Whether an amount is the total so far, or else what passed since the time before.
        scale: "log" compares heads as log₁₀ of the suction in cm, which is taken as at least 1. The scores,
            the tables and `sigma` are then on that scale. By default it is "linear".
        limit: The end of the sensor's range, to which the simulated value is clipped, such as -850 for a
            tensiometer (its unit).
    """

    def __init__(
        self,
        quantity: str,
        times: Any,
        values: Any,
        *,
        depth: Any = None,
        top: Any = None,
        bottom: Any = None,
        x: Any = None,
        y: Any = None,
        probe: Any = None,
        sigma: Any = None,
        cumulative: bool = True,
        scale: str = "linear",
        limit: float | None = None,
    ) -> None:
        if not isinstance(quantity, str):
            raise InputError("quantity", 'must be a name, such as "water_content" or "head".')
        self.quantity, self.dimension = quantity, dimension_in_soil(quantity)
        self.unit: str | None = None
        """That of a concentration, if its file names one."""
        self.values = _numbers("values", values, None, gaps=True)
        count = len(self.values)
        if np.isnan(self.values).all():
            raise InputError("values", "holds no measurement.")
        if quantity == "water_content" and np.any((self.values < 0) | (self.values > 1)):
            raise InputError("values", "must be from 0 to 1, as shares of the soil's volume.")
        if quantity == "temperature":
            check_temperatures("values", self.values[~np.isnan(self.values)])
        self._set_scale(scale, limit)
        self.times = _times(times, count)
        self.sigma = self._checked(sigma)
        self.cumulative: bool | None = cumulative
        """None if a file does not say."""
        self.span: float | None = None
        """The days that each amount covers, if its file says."""
        self.whole_days = (
            self.times.dtype.kind == "M" and np.iterable(times) and all(map(is_whole_day, times))
        )
        self.sign_in_doubt: bool | None = None
        """For a file: whether the user has left its sign unstated."""
        given = {"probe": probe, "x": x, "y": y, "depth": depth, "top": top, "bottom": bottom}
        rows = _places(count, {key: value for key, value in given.items() if value is not None})
        self.places = sorted(dict.fromkeys(rows), key=lambda place: [at or 0 for at in place[1:]])
        index = {place: k for k, place in enumerate(self.places)}
        self.place_of = np.array([index[place] for place in rows])

    dimension: Dimension | None
    """That of the values, if it is known."""

    def _checked(self, sigma: Any) -> Array:
        if sigma is None:
            return np.full(len(self.values), np.nan)
        found = _numbers("sigma", sigma, len(self.values), gaps=True)
        if not np.all(found[~np.isnan(self.values)] > 0):
            raise InputError("sigma", "must be greater than 0 for each measurement.")
        if self.quantity == "water_content" and np.any(found > 1):
            raise InputError("sigma", "must be a share of the soil's volume: 0.02 for 2%.")
        return found

    def _set_scale(self, scale: str, limit: float | None) -> None:
        self.scale = check_choice("scale", scale, ("linear", "log"))
        self.limit = None if limit is None else check_number("limit", limit)
        if scale == "log" and self.quantity != "head":
            raise InputError("scale", 'can be "log" only for heads.')
        if self.quantity == "head" and (limit or 0) > 0 > np.nanmedian(self.values):
            raise InputError("limit", f"must be a head, which is negative in dry soil: {-(limit or 0):g} cm.")

    def _with(self, sigma: Any, scale: str, limit: float | None) -> Self:
        other = copy.copy(self)
        other._set_scale(scale, limit)
        other.sigma = self.sigma if sigma is None else self._checked(sigma)
        return other

    def _on_scale(self, values: Array) -> Array:
        return np.log10(np.maximum(-values, 1.0)) if self.scale == "log" else values

    def _as_sensed(self, simulated: Array) -> Array:
        """On its scale, and within its limit, which bounds the side away from most of the measurements."""
        if self.limit is not None:
            simulated = (np.maximum if self.limit <= np.nanmedian(self.values) else np.minimum)(
                simulated, self.limit
            )
        return self._on_scale(simulated)

    def days(self, start: dt.datetime | None) -> Array:
        """The times in days from `start`, the date of time 0."""
        if self.times.dtype.kind != "M":
            return self.times
        if start is None:
            raise InputError("", "has dates, but time 0 has none. Give the run a start, or dated weather.")
        return (self.times - np.datetime64(start, "s")) / np.timedelta64(1, "D")

    def __repr__(self) -> str:
        return f"Observations({self.quantity!r}, {len(self.values)} values at {len(self.places)} places)"


def _sized(field: str, values: Array, count: int | None) -> Array:
    if values.ndim > 1 or (count is not None and values.ndim and len(values) != count):
        raise InputError(
            field, "must be a flat list" + (f" of {count}, as the values are." if count else ".")
        )
    return np.atleast_1d(values) if count is None else np.broadcast_to(values, count)


def _numbers(field: str, given: Any, count: int | None, gaps: bool = False) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(field, "must be numbers.") from None
    if np.any(np.isinf(values) if gaps else ~np.isfinite(values)):
        raise InputError(field, "must be finite numbers.")
    return _sized(field, values, count)


def _times(given: Any, count: int) -> Array:
    """Days, or dates to the second."""
    if isinstance(given, np.ndarray) and given.dtype == "datetime64[s]" and not np.isnat(given).any():
        return _sized("times", given, count)
    listed = list(given) if np.iterable(given) and not isinstance(given, str) else [given] * count
    if not any(map(is_date, listed[:1])):
        return _numbers("times", listed, count)
    dates = on_one_clock([as_moment("times", time) for time in listed])
    lags = [DAY / 2 * is_whole_day(time) for time in listed]
    if not any(lags) and hasattr(given, "to_numpy") and not any(date.hour or date.minute for date in dates):
        lags = [DAY / 2] * len(dates)  # pandas has no days, only midnights
    moments = [date.replace(tzinfo=None) + lag for date, lag in zip(dates, lags, strict=True)]
    return _sized("times", np.array(moments, dtype="datetime64[s]"), count)


def _places(count: int, given: dict[str, Any]) -> list[Place]:
    if not given:
        return [Place()] * count
    if "probe" in given:
        for key in list(given)[1:]:
            raise InputError(key, "cannot be combined with probe.")
        return [Place(name) for name in _sized("probe", np.array(given["probe"], dtype=str), count).tolist()]
    at = {key: _numbers(key, value, count) for key, value in given.items()}
    for key in ("depth", "top", "bottom"):
        if np.any(at.get(key, 0) < 0):
            raise InputError(key, "cannot be negative: it is measured down from the surface.")
    if "depth" in at:
        for key in sorted(at.keys() & {"top", "bottom"}):
            raise InputError(key, "cannot be combined with depth.")
        at["top"] = at["bottom"] = at["depth"]
    for key in ("top", "bottom"):
        if key not in at:
            raise InputError(key if at.keys() & {"top", "bottom"} else "depth", "is missing.")
    if np.any(at["bottom"] < at["top"]):
        raise InputError("bottom", "cannot lie above top.")
    columns = [at[key].round(9).tolist() if key in at else [None] * count for key in Place._fields]
    return [Place(*row) for row in zip(*columns, strict=True)]


def check_set_names(names: Iterable[str]) -> None:
    """The names become those of files, on systems that may not tell capitals from small letters."""
    seen = set()
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"[\w-]{1,60}", name):
            raise InputError(f"observations.{name}", "needs a name of up to 60 letters, digits, - and _.")
        if name.casefold() in seen:
            raise InputError(f"observations.{name}", "differs from another name only in its capitals.")
        seen.add(name.casefold())


def scores(measured: Array, simulated: Array) -> dict[str, Any]:
    """The root mean square error, the bias (simulated less measured), the efficiency and the count.

    The efficiency is Nash and Sutcliffe's (1970), 1 - Σ(simulated - measured)² / Σ(measured - its mean)².
    Rows with no simulated value are left out, and what the rest cannot give is None.
    """
    known = ~np.isnan(simulated)
    measured, errors = measured[known], (simulated - measured)[known]
    if not len(errors):
        return {"rmse": None, "bias": None, "nse": None, "count": 0}
    square = float(np.mean(errors**2))
    return {
        "rmse": math.sqrt(square),
        "bias": float(errors.mean()),
        "nse": 1 - square / float(measured.var()) if np.ptp(measured) else None,
        "count": len(errors),
    }
