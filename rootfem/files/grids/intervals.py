"""The interval of time that each value of a NetCDF variable stands for, on the real calendar."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.tabular import Array

DAY, HOUR = np.timedelta64(86400, "s"), np.timedelta64(3600, "s")
_MODEL_CALENDARS = ("noleap", "365_day", "360_day", "all_leap", "366_day")


def _real(stamp: Any) -> datetime:
    """A year of 360 days is stretched over the real one."""
    clock = timedelta(
        hours=stamp.hour, minutes=stamp.minute, seconds=round(stamp.second + stamp.microsecond / 1e6)
    )
    if stamp.calendar != "360_day":
        return datetime(stamp.year, stamp.month, stamp.day) + clock
    days = (datetime(stamp.year + 1, 1, 1) - (first := datetime(stamp.year, 1, 1))).days
    return first + timedelta(days=round((stamp.dayofyr - 1) * (days - 1) / 359)) + clock


def moments(path: str, stamps: Array) -> Array:
    try:
        found = np.array([_real(stamp) for stamp in stamps.ravel()], "datetime64[s]").reshape(stamps.shape)
    except ValueError as error:
        raise InputError(path, f"has a date that the real calendar lacks: {error}.") from None
    return (found + np.timedelta64(30, "s")).astype("datetime64[m]").astype("datetime64[s]")


def is_model_calendar(stamps: Array) -> bool:
    return stamps.ravel()[0].calendar in _MODEL_CALENDARS


@dataclass(frozen=True)
class Intervals:
    starts: Array
    ends: Array

    @classmethod
    def of(
        cls, path: str, stamps: Array, bounds: Array | None, stamp: str | None, accumulates: bool
    ) -> "Intervals":
        """`stamp` is what the user says of the times, and ERA5 `accumulates` up to them."""
        step = np.median(np.diff(stamps).astype(float)).astype("timedelta64[s]") if len(stamps) > 1 else DAY
        if len(stamps) > 1 and np.diff(stamps).min() <= np.timedelta64(0, "s"):
            twice = stamps[1:][np.diff(stamps).argmin()]
            raise InputError(path, f"its times must rise, and do not at {twice}. Do two files overlap?")
        if bounds is not None and stamp is None:
            starts, ends = np.sort(bounds, axis=1).T
            return cls(starts, np.minimum(ends, starts + DAY) if step == DAY else ends)
        dates = stamps.astype("datetime64[D]").astype("datetime64[s]")
        if step > DAY:
            raise InputError(path, "has times over a day apart, and no bounds that say what each stands for.")
        if stamp == "end" or (stamp is None and accumulates and (step < DAY or (stamps == dates).all())):
            return cls(stamps - step, stamps)
        if step == DAY and stamp is None:
            return cls(dates, dates + DAY)
        if stamp == "start":
            return cls(stamps, stamps + step)
        if ((stamps - dates) % step == step // 2).all():
            return cls(stamps - step // 2, stamps + step // 2)
        cause = 'has several times a day, and no bounds. Say what they mark, with stamp = "start" or "end".'
        raise InputError(path, cause)


def without_accumulation(values: Array, ends: Array) -> Array:
    """Each row's own amount, where ERA5-Land sums from midnight. ERA5 itself does not, and is left as it is.

    The sums are known by growing through the day, and hardly falling back. The first row has none unless it
    begins a day.
    """
    step = np.diff(ends).min() if len(ends) > 1 else DAY
    if step >= DAY:
        return values
    opens = (ends - step) == (ends - step).astype("datetime64[D]")
    gains = np.diff(values, axis=0, prepend=np.nan)
    gains[opens] = values[opens]
    closes = np.r_[opens[1:], True]
    is_level = not np.nansum(np.abs(gains[~opens]))
    if is_level or np.nansum(np.abs(gains)) > 1.5 * np.nansum(np.abs(values[closes])):
        return values
    return gains
