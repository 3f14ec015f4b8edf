"""Each solute's balance, leaching, breakthrough curves, and where it is in depth and time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.report import field, fields, profiles
from rootfem.report.balance import boundary_label
from rootfem.report.presented import Presented, number
from rootfem.tabular import Array

_COLOURS = "YlOrBr"
_GAINS = {"applied": "Applied", "production": "Produced"}
_LOSSES = {"uptake": "Taken up by roots", "decay": "Decayed"}


@dataclass(frozen=True)
class SoluteSection:
    """One solute of a result. Its amounts times `scale` are in `amount`."""

    result: Presented
    name: str
    stem: str
    """The start of its figures' names."""
    concentration: str
    scale: float
    amount: str

    @classmethod
    def all(cls, result: Presented) -> Iterator["SoluteSection"]:
        for count, (name, own) in enumerate((result.value("solutes") or {}).items(), 1):
            unit, mass = own.get("unit"), own.get("to_kg_per_ha")
            water = result.unit_of("solutes", name, "storage_change")
            amount = "kg/ha" if mass else f"{unit or 'concentration'} × {water}"
            stem = f"solute_{name if re.fullmatch(r'[a-z][a-z0-9_-]{0,39}', name) else count}"
            yield cls(result, name, stem, "Concentration" + f" ({unit})" * bool(unit), mass or 1.0, amount)

    @property
    def heading(self) -> str:
        return f"Solute: {self.name}"

    def chart(self, kind: str, title: str, x: str, y: str, caption: str = "", down: bool = False) -> Chart:
        chart = Chart(
            f"{self.stem}_{kind}", self.title(title), style.literal(x), style.literal(y), caption, down
        )
        chart.title = f"{self.name}: {title}"
        return chart

    def title(self, words: str) -> str:
        return f"{style.literal(self.name[:20])}: {words}"

    def lines(self) -> dict[str, tuple[str, float]]:
        """The words for each line of the balance that is not zero, and its sign as a gain, by its column."""
        result, own = self.result, self.result.value("solutes", self.name)
        found = {key: (words, 1.0) for key, words in _GAINS.items()}
        for key, value in own["outflow"].items():
            leached = value > 0 and boundary_label(result, key) == "Drainage"
            words = "Leached" if leached else f"{'Out' if value > 0 else 'In'} through {key}"
            found[f"outflow.{key}"] = words, -1.0
        found |= {f"terms.{key}": (f"Out with {key}", -1.0) for key in own.get("terms", ())}
        found |= {key: (words, -1.0) for key, words in _LOSSES.items()}
        largest = max(abs(self.total(key)) for key in found)
        return {key: pair for key, pair in found.items() if abs(self.total(key)) > 1e-9 * largest}

    def total(self, key: str) -> float:
        return self.scale * (self.result.value("solutes", self.name, *key.split(".", 1)) or 0.0)

    def series(self, key: str) -> Array:
        return self.scale * self.result.series[f"solutes.{self.name}.{key}"]

    def balance(self) -> list[str]:
        own, start = self.result.value("solutes", self.name), self.total("initial_storage")
        rows = [["In the soil at the start", number(start, ".4g")]]
        rows += [
            [words, number(sign * self.total(key), "+.4g")] for key, (words, sign) in self.lines().items()
        ]
        foot = [["In the soil at the end", number(max(start + self.total("storage_change"), 0), ".4g")]]
        lowest, highest = (number(own[f"{end}_concentration"], ".4g") for end in ("min", "max"))
        remark = (
            f"The concentration ranged from {lowest} to {highest} {own.get('unit', '')}".rstrip()
            + f". Of all that was present or moved, {number(own['balance_error'], '.1e')} is unexplained."
        )
        if runoff := self.total("runoff"):
            remark += f" The flow through the surface is net of {number(runoff, '.4g')} in runoff."
        for key, bypassed in own.get("macropores", {}).get("outflow", {}).items():
            if 0 < bypassed <= 1.001 * own["outflow"][key]:
                remark += (
                    f" Of what left through {key}, {bypassed / own['outflow'][key]:.0%} went by the "
                    "macropores."
                )
        return [markup.table([self.name, f"Amount ({self.amount})"], rows, foot), markup.note(remark)]

    def charts(self, result: Presented) -> Iterator[Chart]:
        if result.series.rows > 1:
            yield from (self._amounts(), self._breakthrough())
        yield from field.depth_and_time(
            result,
            self.name,
            f"{self.stem}_map",
            self.title("in depth and time"),
            style.literal(self.concentration),
            _COLOURS,
        )
        chart = self.chart("profiles", "with depth", self.concentration, result.depth_axis, down=True)
        for when, colour, rows in profiles.snapshots(result, result.table("profiles")):
            chart.line(rows[self.name], rows["depth"], when, color=colour)
            for domain, dashes, words in (("macropores", "--", "Dashed"), ("still_water", ":", "Dotted")):
                if (column := f"{self.name}_in_{domain}") in rows:
                    chart.line(rows[column], rows["depth"], color=colour, linestyle=dashes)
                    said = f" {words} lines are of the {domain.replace('_', ' ')}."
                    chart.caption += said * (said not in chart.caption)
        yield chart
        look = fields.Look(
            self.stem, style.literal(self.name[:20]), _COLOURS, style.literal(self.concentration)
        )
        yield from fields.maps(result, {self.name: look}, [self.name])

    def _amounts(self) -> Chart:
        result, time = self.result, self.result.series["time"]
        chart = self.chart(
            "amounts", "leaching and other amounts", result.time_axis, f"Amount so far ({self.amount})"
        )
        for key, (words, _) in list(self.lines().items())[: len(style.COLOURS) - 2]:
            chart.line(time, self.series(key) * np.sign(self.total(key)), words)
        chart.line(
            time, self.series("storage_change"), "Change in the soil", color=style.BLACK, linestyle="-."
        )
        return chart

    def _breakthrough(self) -> Chart:
        result, series = self.result, self.result.series
        chart = self.chart("breakthrough", "breakthrough", result.time_axis, self.concentration)
        for probe in list(result.value("probes") or {})[: len(style.COLOURS) - 2]:
            chart.line(series["time"], series[f"probes.{probe}.{self.name}"], probe)
        for key, dashes in zip((k for k in self.lines() if self._is_outlet(k)), ("--", ":"), strict=False):
            dimension = series.dimensions[f"{key}_rate"]
            water = series[f"{key}_rate"] / result.shown_per_stored(dimension)
            flowing = water > 1e-6 * water.max()
            ratio = series[f"solutes.{self.name}.{key}_rate"] / np.where(flowing, water, np.nan)
            words = f"Outflow through {key.removeprefix('outflow.')}"
            chart.line(series["time"], ratio, words, color=style.BLACK, linestyle=dashes)
            chart.caption = "An outflow has a concentration only while water leaves."
        if not chart.empty:
            chart.axes.update_datalim([(0, 0)])
            chart.caption += " More output times give finer curves." * (series.rows < 20)
        return chart

    def _is_outlet(self, key: str) -> bool:
        """Whether solute leaves there, and not beside evaporation."""
        weathered = key == "outflow.top" and "infiltration" in self.result.series
        return key.startswith("outflow.") and self.total(key) > 0 and not weathered
