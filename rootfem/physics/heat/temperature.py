"""What a temperature may be. All are in °C."""

from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number
from rootfem.tabular import Array

COLDEST, HOTTEST = -90.0, 60.0
"""No air is hotter, and above that the vapour, which is left out, would carry much of the heat."""
HOTTEST_MEAN = 35.0
"""A record with no unit whose mean is higher may as well be in °F."""


def out_of_range(value: float, when: str = "") -> str:
    cause = f"is {value:g}{when}, but must be from {COLDEST:g} to {HOTTEST:g} °C."
    if 170 < value < 340:
        return f"{cause} If it is in K, that is {value - 273.15:.4g} °C."
    return cause + f" If it is in °F, that is {(value - 32) / 1.8:.3g} °C." * bool(HOTTEST < value < 140)


def in_kelvins(values: Array) -> bool:
    """Whether numbers with no unit can only be in K."""
    return bool(np.any(values > 170) and not np.any((values < 170) | (values > 340)))


def check_temperatures(field: str, values: Array) -> Array:
    for value in values[~((values >= COLDEST) & (values <= HOTTEST))][:1]:
        raise InputError(field, out_of_range(value))
    return values


def check_temperature(field: str, given: Any) -> None:
    """Of a number, or of anything that knows its `values`. A function is checked as it is called."""
    if hasattr(given, "iloc"):
        raise InputError(field, "is a table of pandas. Give it as TimeTable(series), or use read_weather.")
    if given is not None and (not callable(given) or hasattr(given, "values")):
        check_temperatures(
            field, np.atleast_1d(given.values if callable(given) else check_number(field, given))
        )


def air_temperature(boundary: Any) -> tuple[str, Any]:
    """The key of a boundary's temperature, and its value or None. An atmosphere may have its weather's."""
    if boundary.temperature is None and hasattr(boundary, "weather"):
        return "weather.temperature", getattr(boundary.weather, "temperature", None)
    return "temperature", boundary.temperature
