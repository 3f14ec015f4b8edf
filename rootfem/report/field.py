"""What a field's owner looks for: soil water under the rain that fed it, and totals by season and month."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.report.balance import flows
from rootfem.report.presented import Presented, number
from rootfem.tabular import NONE, TIME, Array
from rootfem.totals import totals

_MOST_BARS = 400
_MOST_MONTHS = 24
_AMOUNTS = ("rain", "irrigation", "interception", "runoff", "evaporation", "transpiration")


class UnderRain(Chart):
    """A chart in time, below a strip of the rain and irrigation.

    Its layout is fixed, in inches, since Matplotlib's own would take longer than all the drawing.
    """

    def __init__(self, result: Presented, name: str, title: str, y: str, caption: str, below: float) -> None:
        """`below` is the room that a legend or a colour bar needs."""
        super().__init__(name, "", result.time_axis, y, caption)
        self.title, self._height = title, 4.3 + below
        self.figure.set_layout_engine("none")
        self.figure.set_figheight(self._height)
        self.axes.set_position(self.box(below + 0.55, 2.45))
        strip = self.figure.add_axes(self.box(below + 3.15, 0.8), sharex=self.axes)
        strip.set_title(title, y=1.0)
        strip.tick_params(labelbottom=False)
        strip.locator_params("y", nbins=2)
        self.caption = f"{_draw_supply(result, strip)} {caption}"
        self.axes.set_xlim(result.series["time"][[0, -1]])
        self.axes.xaxis.set_label_coords(0.5, -0.3 / 2.45)
        for axes in (self.axes, strip):
            axes.yaxis.set_label_coords(-0.125, 0.5)

    def box(self, bottom: float, height: float) -> tuple[float, float, float, float]:
        return 0.15, bottom / self._height, 0.8, height / self._height


def _draw_supply(result: Presented, axes: Any) -> str:
    """Bars of irrigation on top of rain. Returns the words that explain them."""
    series, time = result.series, result.series["time"]
    days = time[-1] / result.day
    width = result.day * (math.ceil(days / _MOST_BARS) if days > 10 else 1 / 24 if days > 0.5 else days / 50)
    edges = np.r_[np.arange(0, time[-1] * (1 - 1e-9), width), time[-1]]
    low, words = np.zeros(2 * len(edges) - 2), []
    for column, colour, shade in (("rain", style.SKY, "blue"), ("irrigation", style.RED, "red")):
        if column in series and np.any(series[column]):
            high = low + np.repeat(np.diff(np.interp(edges, time, series[column])), 2)
            wet = np.repeat(edges, 2)[1:-1]
            axes.fill_between(wet, low, high, color=colour, linewidth=0, label=column.capitalize())
            low = high
            words.append(f"{column} ({shade})")
    axes.set_ylim(0, (low.max() or 1) * (1.45 if words else 1))
    axes.set_ylabel(result.axis("Water", series.dimensions["rain"]))
    if not words:
        return "There was no rain."
    axes.legend(loc="upper left", ncols=2, borderaxespad=0, borderpad=0, handlelength=0.9, fontsize=9)
    each = f"{width / result.day:.0f} days" if width > result.day else result.measure(width, TIME, ".3g")
    each = {result.day: "day", result.day * (1 / 24): "hour"}.get(width, each)
    return f"Above: {' and '.join(words)} in each {each}."


def probes(result: Presented) -> Iterator[Chart]:
    series, names = result.series, list(result.value("probes") or {})
    if series.rows < 2 or not names:
        return
    shown = names[: len(style.COLOURS)]
    caption = f"The first {len(shown)} of {len(names)} probes; series.csv has all." * (shown != names)
    below = 0.2 + 0.22 * style.legend_rows([style.literal(name) for name in shown])
    label = result.axis("Water content", NONE)
    chart = UnderRain(result, "probes_water_content", "Water content at the probes", label, caption, below)
    for name in shown:
        chart.line(series["time"], series[f"probes.{name}.water_content"], name)
    yield chart


def moisture_map(result: Presented) -> Iterator[Chart]:
    title, label = "Water content in depth and time", result.axis("Water content", NONE)
    return depth_and_time(result, "water_content", "moisture", title, label, style.WETNESS)


def depth_and_time(
    result: Presented, column: str, name: str, title: str, label: str, colours: Any, **scale: Any
) -> Iterator[Chart]:
    """A map of one column of the table `moisture`. `scale` replaces the range of its colours."""
    table = result.table("moisture")
    if not table.rows or len(times := np.unique(table["time"])) < 2:
        return
    contents = table[column].reshape(len(times), -1)
    depths = table["depth"][: contents.shape[1]]
    chart = Chart(name, title, result.time_axis, result.depth_axis)
    place: dict[str, Any] = {"ax": chart.axes}
    if result.is_field:
        chart = UnderRain(result, name, title, result.depth_axis, "", below=0.65)
        place = {"cax": chart.figure.add_axes(chart.box(0.48, 0.11))}
    # A crust of salt at the surface would leave no colours for the rest.
    highest = float(contents.max())
    if capped := not scale and column != "water_content" and highest > 3 * np.quantile(contents, 0.98) > 0:
        highest = float(np.quantile(contents, 0.98))
    image = chart.axes.imshow(
        _resampled(_resampled(contents, times, 666).T, depths, 392),
        extent=(times[0], times[-1], depths[-1], 0),
        aspect="auto",
        cmap=colours,
        interpolation="nearest",
        **scale or {"vmax": highest},
    )
    bar = chart.figure.colorbar(
        image, orientation="horizontal", label=label, extend="max" if capped else "neither", **place
    )
    bar.ax.set_xscale("linear")
    bar.ax.locator_params(nbins=5)
    chart.axes.grid(False)
    series = result.series
    for column, colour, dashes, words in (
        ("root_depth", style.BLACK, "--", " The dashed line is the depth of the roots."),
        ("water_table_depth", style.ORANGE, "-", " The orange line is the water table."),
    ):
        if column in series and np.any(series[column] > 0):
            depth = np.where(series[column] > 0 if column == "root_depth" else True, series[column], np.nan)
            chart.line(series["time"], depth, color=colour, linestyle=dashes, linewidth=1.2, marker="")
            chart.caption += words
    chart.axes.set(xlim=series["time"][[0, -1]], ylim=(depths[-1], 0))
    yield chart


def _resampled(values: Array, places: Array, count: int) -> Array:
    """Rows at evenly spaced places, linearly between the given ones."""
    index = np.interp(np.linspace(places[0], places[-1], count), places, np.arange(len(places)))
    low = np.minimum(index.astype(int), len(places) - 2)
    share = (index - low)[:, None]
    return (1 - share) * values[low] + share * values[low + 1]


def water_table(result: Presented) -> Iterator[Chart]:
    series = result.series
    if series.rows < 2 or not np.isfinite(depth := series.get("water_table_depth", np.nan)).any():
        return
    caption = "The curve breaks where the column has no water table." * bool(np.isnan(depth).any())
    chart = UnderRain(result, "water_table", "Depth of the water table", result.depth_axis, caption, below=0)
    chart.line(series["time"], series["water_table_depth"], color=style.BLUE)
    chart.axes.update_datalim([(0, 0)])
    chart.axes.yaxis.set_inverted(True)
    yield chart


def seasons(result: Presented) -> list[str]:
    found = result.value("seasons") or {}
    amounts = ["transpiration", "potential_transpiration", "evaporation", "rain", "irrigation"]
    amounts = [key for key in amounts if any(season.get(key) for season in found.values())]
    yields = any(season.get("relative_yield") is not None for season in found.values())
    ratios = ["relative_transpiration", *["relative_yield"] * yields]
    rows = [
        [
            name,
            *(number(season.get(key), ".2f") for key in ratios),
            *(
                season.get(f"{k}_date") or result.measure(season.get(k), TIME)
                for k in ("planting", "harvest")
            ),
            *(result.amount(season.get(key)) for key in amounts),
        ]
        for name, season in found.items()
    ]
    heads = ["Crop", "Relative transpiration", *["Relative yield"] * yields, "Planting", "Harvest"]
    heads += [key.replace("_", " ").capitalize() for key in amounts]
    remark = f"Relative transpiration is actual over potential. Amounts are in {result.unit_of('rain')}."
    remark += " Relative yield is by FAO-33, and counts the lack of water alone." * yields
    return [markup.table(heads, rows), markup.note(remark)] if rows else []


def periods(result: Presented) -> list[str]:
    """The totals by month, or by year for a long run."""
    series = result.series
    if "date" not in series or series.rows < 2:
        return []
    period, letters = "month", len("2024-06")
    with warnings.catch_warnings(action="ignore"):  # the run has said where it lacks rows
        if (table := totals(series, period, result.day)).rows > _MOST_MONTHS:
            period, letters = "year", len("2024")
            table = totals(series, period, result.day)
    if table.rows < 2:
        return []
    heads = {key: key.capitalize() for key in _AMOUNTS}
    heads |= {line.column: line.label for line in flows(result) if line.column not in heads}
    heads |= {"storage_change": "Change in storage"}
    heads = {key: words for key, words in heads.items() if key in table and np.any(table[key])}
    rows = [
        [str(date)[:letters], *(result.amount(table[key][row]) for key in heads)]
        for row, date in enumerate(table["date"])
    ]
    foot = [["Total", *(result.amount(table[key].sum()) for key in heads)]]
    remark = (
        f"Amounts are in {result.unit_of('rain')}. The first and last {period} count only the run's days."
    )
    return [markup.table([period.capitalize(), *heads.values()], rows, foot), markup.note(remark)]
