"""The soil's heat and ice, and the snow on it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.colors import TwoSlopeNorm

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.report import field, fields, profiles
from rootfem.report.presented import Presented, number
from rootfem.tabular import NONE

_TEMPERATURE = "Temperature (°C)"
_TRACE = 1e-4
"""Less ice than this is not drawn."""


@dataclass(frozen=True)
class SnowSection:
    result: Presented
    heading = "Snow"

    @classmethod
    def all(cls, result: Presented) -> Iterator["SnowSection"]:
        if result.value("snow", "max_water_equivalent"):
            yield cls(result)

    def balance(self) -> list[str]:
        result, words = self.result, {"snowfall": "Snowfall", "melt": "Melt"}
        words |= {
            "max_water_equivalent": "Most on the ground",
            "water_equivalent": "On the ground at the end",
        }
        cards = [
            (label, f"{number(result.value('snow', key), '.4g')} {result.unit_of('snow', key)}")
            for key, label in words.items()
        ]
        return [markup.cards(cards), markup.note("All are counted as water.")]

    def charts(self, result: Presented) -> Iterator[Chart]:
        series, column = result.series, "snow.water_equivalent"
        label = result.axis("Water equivalent", series.dimensions[column])
        chart = Chart("snow", "Snow on the ground", result.time_axis, label)
        if result.is_field:
            chart = field.UnderRain(
                result, "snow", chart.title, label, "The rain includes the snow.", below=0
            )
        chart.line(series["time"], series[column], color=style.BLUE)
        chart.axes.set_ylim(bottom=0)
        yield chart


@dataclass(frozen=True)
class HeatSection:
    result: Presented
    heading = "Heat and frost"

    @classmethod
    def all(cls, result: Presented) -> Iterator["HeatSection"]:
        if result.value("heat"):
            yield cls(result)

    def balance(self) -> list[str]:
        result, own = self.result, self.result.value("heat")
        cards = [
            (words, f"{number(own[key], '.3g')} °C")
            for key, words in (("min_temperature", "Coldest soil"), ("max_temperature", "Warmest soil"))
        ]
        if deepest := result.value("max_frost_depth"):
            cards.append(("Deepest frost", f"{number(deepest, '.3g')} {result.unit_of('max_frost_depth')}"))
        gains = {f"Conducted through “{name}”": -out for name, out in own.get("outflow", {}).items()}
        gains["Carried by the water, from 0 °C"] = -own["carried"]
        rows = [[words, number(gain, "+.4g")] for words, gain in gains.items() if gain]
        foot = [["Change in storage", number(own[key], "+.4g")] for key in {"storage_change"} & own.keys()]
        remark = f"The balance error is {number(own['balance_error'], '.1e')}. "
        remark += own.get("conductivity_method", "")
        table = markup.table(["Heat", f"Gain ({own['unit']})"], rows, foot) if rows else ""
        return [markup.cards(cards), table, markup.note(remark)]

    def charts(self, result: Presented) -> Iterator[Chart]:
        series, ice = result.series, result.axis("Ice", NONE)
        if (table := result.table("moisture")).rows:
            look = _colours(table["temperature"])
            title = "Temperature in depth and time"
            yield from field.depth_and_time(result, "temperature", "temperature", title, _TEMPERATURE, **look)
            if table["ice"].max() > _TRACE:
                title, look = "Ice in depth and time", {"vmax": table["ice"].max()}
                reach = min(1.5 * table["depth"][table["ice"] > _TRACE].max(), table["depth"].max())
                for chart in field.depth_and_time(result, "ice", "ice", title, ice, "Blues", **look):
                    chart.axes.set_ylim(max(reach, table["depth"][3]), 0)
                    yield chart
        if series.rows > 1:
            chart = Chart("probes_temperature", "Temperature at the probes", result.time_axis, _TEMPERATURE)
            for probe in list(result.value("probes") or {})[: len(style.COLOURS)]:
                chart.line(series["time"], series[f"probes.{probe}.temperature"], probe)
            yield chart
        if (table := result.table("profiles")).rows:
            chart = Chart(
                "profiles_temperature", "Temperature with depth", _TEMPERATURE, result.depth_axis, down=True
            )
            for when, colour, rows in profiles.snapshots(result, table):
                chart.line(rows["temperature"], rows["depth"], when, color=colour)
            yield chart
        looks = {
            "temperature": fields.Look("temperature", "Temperature", "magma", _TEMPERATURE),
            "ice": fields.Look("ice", "Ice", "Blues", ice),
        }
        yield from fields.maps(result, looks, ["temperature"])


def _colours(temperatures: Any) -> dict[str, Any]:
    """Blue is frozen and red is thawed."""
    low, high = float(np.min(temperatures)), float(np.max(temperatures))
    if low < 0 < high:
        return {"colours": "RdBu_r", "norm": TwoSlopeNorm(0, min(low, -high / 4), max(high, -low / 4))}
    return {"colours": "Reds" if low >= 0 else "Blues_r", "vmax": high}
