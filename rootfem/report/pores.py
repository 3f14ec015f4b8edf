"""The macropores and the still water beside the matrix, and the water that bypasses it."""

from collections.abc import Iterator
from dataclasses import dataclass

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.report import field, fields, profiles
from rootfem.report.presented import Presented, number
from rootfem.tabular import NONE

_DOMAINS = {
    "macropores": ("Macropores", "macropore_water_content", "Water per volume of macropores"),
    "still_water": ("Still water", "still_water_content", "Still water per volume of soil"),
}


@dataclass(frozen=True)
class PoreSection:
    result: Presented
    name: str

    @classmethod
    def all(cls, result: Presented) -> Iterator["PoreSection"]:
        return (cls(result, name) for name in _DOMAINS if result.value(name))

    @property
    def heading(self) -> str:
        return _DOMAINS[self.name][0]

    def _lines(self) -> dict[str, tuple[str, float]]:
        """The words and the gain of each flow that is not next to nothing, by its column."""
        own = self.result.value(self.name)
        found = {
            f"outflow.{key}": (f"{'Out' if out > 0 else 'In'} through {key}", -out)
            for key, out in own.get("outflow", {}).items()
        }
        if given := own.get("exchange"):
            found["exchange"] = "To the matrix" if given > 0 else "From the matrix", -given
        largest = max((abs(gain) for _, gain in found.values()), default=0.0)
        return {key: pair for key, pair in found.items() if abs(pair[1]) > 1e-6 * largest}

    def balance(self) -> list[str]:
        result, own = self.result, self.result.value(self.name)
        cards = []
        for key, out in own.get("outflow", {}).items():
            whole = result.value("outflow", key)
            if out < 0 and result.value("infiltration") and key == "top":
                whole = -result.value("infiltration")
            if f"outflow.{key}" in self._lines() and 0 < out / (whole or -out) <= 1.001:
                words = f"Bypass: of the {'outflow' if out > 0 else 'inflow'} through {key}"
                cards.append((words, f"{out / whole:.0%}"))
        unit = result.unit_of(self.name, "exchange" if "exchange" in own else "storage_change")
        rows = [[words, number(gain, "+.4g")] for words, gain in self._lines().values()]
        foot = [["Change in storage", number(own[key], "+.4g")] for key in {"storage_change"} & own.keys()]
        return [
            markup.cards(cards) if cards else "",
            markup.table([self.heading, f"Gain ({unit})"], rows, foot),
        ]

    def charts(self, result: Presented) -> Iterator[Chart]:
        (heading, column, words), series, stored = (
            _DOMAINS[self.name],
            result.series,
            f"{self.name}.storage_change",
        )
        if series.rows > 1:
            label = result.axis("Amount so far", series.dimensions[stored])
            chart = Chart(f"{self.name}_amounts", f"{heading} in time", result.time_axis, label)
            for key, (line, gain) in list(self._lines().items())[: len(style.COLOURS) - 1]:
                chart.line(series["time"], series[f"{self.name}.{key}"] * (-1 if gain > 0 else 1), line)
            chart.line(series["time"], series[stored], "Change in storage", color=style.BLACK, linestyle="-.")
            yield chart
        label = result.axis(words, NONE)
        title = f"{heading} in depth and time"
        yield from field.depth_and_time(result, column, f"{self.name}_map", title, label, "YlGnBu")
        chart = Chart(f"{self.name}_profiles", f"{heading} with depth", label, result.depth_axis, down=True)
        for when, colour, rows in profiles.snapshots(result, result.table("profiles")):
            chart.line(rows[column], rows["depth"], when, color=colour)
        yield chart
        yield from fields.maps(result, {column: fields.Look(self.name, heading, "YlGnBu", label)}, [column])
