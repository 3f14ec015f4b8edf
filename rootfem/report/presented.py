"""A result as it is presented, with the words for its numbers and units."""

import copy
import math
import re
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from rootfem.files.units import Units
from rootfem.physics.dated import spelled
from rootfem.tabular import LENGTH, NONE, TIME, VOLUME, Dimension, Grid, Summary, Table, Water, unit_label

_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def typeset(unit: str) -> str:
    """Spell "cm^3/d" as "cm³/d"."""
    return re.sub(r"\^(-?\d+)", lambda power: power[1].translate(_RAISED), unit).replace("*", "·")


def number(value: float | None, form: str = ".5g") -> str:
    if value is None or not math.isfinite(value):
        return "none"
    if form.endswith("g") and 1e4 <= abs(value) < 1e9:
        form = ",.0f"
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", format(value + 0, form)).replace("-", "−")


def percentage(share: float) -> str:
    """An estimate of a relative error, with no more digits than it deserves."""
    return "under 0.01%" if share < 1e-4 else f"about {float(f'{100 * share:.2g}'):g}%"


class _Millimetres(tuple[int, int]):
    """The dimension of water that is shown in mm, whatever the result's unit of length."""


class _WaterInMillimetres(_Millimetres, Water):  # type: ignore[misc]
    """The same, for an amount so far."""


class Presented:
    """A Result, as the page and the figures draw from it. The grids are read at first use.

    A field is soil under weather. Its amounts of water are in mm over the ground.
    """

    def __init__(self, result: Any) -> None:
        self._result = result
        self.summary: Summary = copy.deepcopy(result.summary)
        self.series: Table = result.series
        self.model: str = self.summary["model"]
        units = Units(**self.summary["units"])
        self.day = 1 / units.factor(TIME)
        """A day, in the result's unit of time."""
        self.start = datetime.fromisoformat(self.summary["start"]) if "start" in self.summary else None
        weathered = (
            {"infiltration", "irrigation"} & self.series.keys()
            or self.value("rain")
            or self.value("potential_evaporation")
        )
        self.is_field = bool(self.model == "richards" and self.series.rows and weathered)
        area = 1.0 if self.is_field and self.series.dimensions["rain"] == LENGTH else self.value("plan_area")
        self._in_mm = bool(self.is_field and area)
        self._to_mm = 10 * units.factor(LENGTH) / area if self._in_mm else 1.0
        self.is_axisymmetric = self.summary.dimensions.get(("transpiration",), NONE)[0] == 3
        """If it is in 2-D."""
        self.litres = (self.value("dripper_share") or 0) * units.factor(VOLUME) / 1000 / self._to_mm
        """For each dripper, in an amount of water as it is shown."""
        if self._in_mm:
            self._to_millimetres(self._to_mm)

    def _to_millimetres(self, factor: float) -> None:
        series, summary = self.series, self.summary
        amounts = [name for name, dimension in series.dimensions.items() if isinstance(dimension, Water)]
        water = {name + end for name in amounts for end in ("", "_rate")}
        water |= {"irrigation_drawn", "snow.water_equivalent", "snow.max_water_equivalent"}
        self.series = Table(
            {
                name: (
                    factor * series[name],
                    (_WaterInMillimetres if name in amounts else _Millimetres)((1, d[1])),
                )
                if name in water
                else (series[name], d)
                for name, d in series.dimensions.items()
            }
        )
        for keys, dimension in list(summary.dimensions.items()):
            if (keys[-1] if keys[0] == "seasons" else ".".join(keys)) in water or keys[0] == "outflow":
                value = self.value(*keys)
                summary.put(keys, value and factor * value, _Millimetres((1, dimension[1])))

    @cached_property
    def grids(self) -> dict[str, Grid]:
        return self._result.grids()

    @cached_property
    def snapshots(self) -> dict[float, Grid]:
        return self._result.snapshots()

    def table(self, name: str) -> Table:
        return self._result.tables.get(name, Table())

    def last(self, name: str) -> Table:
        """A table's rows of the last output time."""
        table = self.table(name)
        return table.where(time=table["time"][-1]) if "time" in table and table.rows else table

    def value(self, *keys: str) -> Any:
        """An entry of the summary, or None."""
        found: Any = self.summary
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        return None if isinstance(found, float) and not math.isfinite(found) else found

    def unit(self, dimension: Dimension) -> str:
        own = {"length": "mm"} if isinstance(dimension, _Millimetres) else {}
        return typeset(unit_label(dimension, **self.summary["units"] | own))

    def shown_per_stored(self, dimension: Dimension) -> float:
        """What a number of this dimension has been multiplied by."""
        return self._to_mm if isinstance(dimension, _Millimetres) else 1.0

    def amount(self, value: float | None) -> str:
        """An amount of water in a table, without its unit."""
        return number(value and round(value, 1) + 0.0, ",.1f") if self._in_mm else number(value, ".4g")

    def unit_of(self, *keys: str) -> str:
        """The unit of an entry of the summary; empty for a pure number."""
        dimension = self.summary.dimensions.get(keys, NONE)
        return self.unit(dimension) if any(dimension) else ""

    def measure(self, value: float | None, dimension: Dimension, form: str = ".4g") -> str:
        return "none" if value is None else f"{number(value, form)} {self.unit(dimension)}"

    def axis(self, words: str, dimension: Dimension) -> str:
        """A label with its unit. The only pure numbers that are drawn are water contents."""
        volume = self.unit(VOLUME)
        return f"{words} ({self.unit(dimension) if any(dimension) else f'{volume}/{volume}'})"

    @property
    def time_axis(self) -> str:
        return self.axis("Time", TIME)

    @property
    def depth_axis(self) -> str:
        return self.axis("Depth", LENGTH)

    def at(self, time: float | None) -> str:
        """The words that date a title, or none for a steady result."""
        if time is None:
            return ""
        when = self.when(time, ".5g")
        return f" at the end of {when}" if self.start and " " not in when else f" at {when}"

    def when(self, time: float, form: str = ".4g") -> str:
        """A time with its unit, or its date. A date with no hour is the end of that day."""
        if self.start is None or time / self.day > 3e5:
            return self.measure(time, TIME, form)
        moment = self.start + timedelta(seconds=round(86400 * time / self.day))
        return spelled(moment, end=True) if time else f"{moment:%Y-%m-%d %H:%M}"


def refinement_in_words(refined: dict[str, Any]) -> str:
    """How often a run refined its mesh, and why."""
    count = refined["meshes"] - 1
    times = {1: "once", 2: "twice"}.get(count, f"{count} times")
    if "first_unknowns" not in refined:
        return times
    error = percentage(min(refined["first_estimate"], 9.99))
    return f"{times}, from {refined['first_unknowns']:,} unknowns and an estimated error of {error}"
