"""Measured beside simulated: in time, with depth, and against each other. A fit adds its band."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart, literal
from rootfem.report.presented import Presented, number
from rootfem.tabular import NONE, Array, Table

_PANELS = 4
"""In one figure."""
_MOST_PLACES = 12
_MOST_DOTS = 5000
_LOG = "log₁₀ of the suction in cm"


def measure(result: Presented, name: str, value: float | None) -> str:
    """An error of a set of observations, with its unit."""
    unit = "" if value is None else result.unit_of("observations", name, "rmse")
    if value is not None and result.value("observations", name, "quantity") == "temperature":
        unit = "K"
    return f"{number(value, '.3g')} {unit}".rstrip()


def score_cells(result: Presented, name: str, scores: dict[str, Any]) -> list[str]:
    errors = [measure(result, name, scores.get(key)) for key in ("rmse", "bias")]
    return [f"{scores.get('count') or 0:,}", *errors, number(scores.get("nse"), ".3f")]


def scores(result: Presented) -> list[str]:
    sets = result.value("observations") or {}
    rows = []
    for name, one in sets.items():
        rows.append([name, _LOG if one.get("scale") else one["quantity"], *score_cells(result, name, one)])
        rows += [
            ["", f"at {at}", *score_cells(result, name, own)] for at, own in one.get("places", {}).items()
        ]
    notes = [
        "Bias is simulated less measured. The efficiency (Nash and Sutcliffe) is 1 for a perfect match, "
        "and 0 for one no better than the measurements' mean."
    ]
    for name, one in sets.items():
        unused = {"skipped": "empty", "outside": "outside the run"}
        if counts := [f"{one[key]:,} {words}" for key, words in unused.items() if one.get(key)]:
            notes.append(f"Not counted in “{name}”: {' and '.join(counts)}.")
    table = markup.table(["Observations", "Quantity", "Count", "RMSE", "Bias", "Efficiency"], rows)
    return [table, markup.note(" ".join(notes))] if rows else []


def charts(result: Presented) -> Iterator[Chart]:
    for name in result.value("observations") or {}:
        one = _Set(result, name)
        if one.table.rows:
            profiles = len(one.places) > max(len(np.unique(one.table["time"])), 3) and one.depths is not None
            if profiles:
                yield one.profiles()
            if not profiles or len(one.places) <= _MOST_PLACES:
                yield from one.in_time()
            if one.table.rows > 2:
                yield one.against()
                yield one.residuals()


class Panels(Chart):
    """Charts in time, one above the other. The layout is fixed, in inches, which is far quicker."""

    def __init__(self, name: str, title: str, x: str, y: str, caption: str, labels: list[str]) -> None:
        super().__init__(name, "", x, "", caption)
        self.title, count = title, len(labels)
        each, below, gap = (2.6 if count == 1 else 1.1), 0.92, 0.28
        height = below + count * (each + gap) + 0.3
        self.figure.set_layout_engine("none")
        self.figure.set_figheight(height)
        boxes = [(0.17, (below + k * (each + gap)) / height, 0.79, each / height) for k in range(count)]
        self.axes.set_position(boxes[0])
        self.axes.xaxis.set_label_coords(0.5, -0.3 / each)
        self.panels = [*(self.figure.add_axes(box, sharex=self.axes) for box in boxes[:0:-1]), self.axes]
        for axes, label in zip(self.panels, labels, strict=True):
            axes.set_title(literal(label), y=1.0, pad=3, fontsize=10, fontweight="normal")
            axes.tick_params(labelbottom=axes is self.axes)
            axes.locator_params("y", nbins=5 if count == 1 else 3)
        self.figure.text(0.17, 1 - 0.08 / height, title, va="top", fontsize=11.5, fontweight="bold")
        middle = (below + (count * (each + gap) - gap) / 2) / height
        self.figure.text(0.012, middle, y, rotation=90, va="center")

    def legend_entries(self) -> tuple[list[Any], list[str]]:
        pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in self.panels)
        entries = {label: handle for pair in pairs for handle, label in pair}
        return list(entries.values()), list(entries)


class _Set:
    """The charts of one set of observations."""

    def __init__(self, result: Presented, name: str) -> None:
        self.result, self.name = result, name
        self.table = table = result.table(f"fit-{name}") or result.table(f"observations-{name}")
        if not table.rows:
            return
        self.curves = result.table(f"band-{name}") or result.table(f"simulated-{name}")
        self.used = table.get("used", np.ones(table.rows)) > 0
        self.places = list(dict.fromkeys([*self.curves.get("place", ()), *table["place"]]))
        self.depths = (table["top"] + table["bottom"]) / 2 if "top" in table else table.get("depth")
        self.quantity: str = result.value("observations", name, "quantity")
        self.words = self.quantity.replace("_", " ").replace(".", ", ")
        if result.value("observations", name, "scale"):
            self.words = _LOG
        self.line = "Fitted" if "used" in table else "Simulated"

    def axis(self, before: str = "") -> str:
        words = literal(f"{before} {self.words}" if before else self.words[0].upper() + self.words[1:])
        return self.with_unit(_LOG if self.words == _LOG and not before else words)

    def with_unit(self, words: str) -> str:
        dimension = self.table.dimensions["measured"]
        if self.quantity == "temperature":
            return f"{words} ({'K' if words.endswith('less measured') else '°C'})"
        plain = dimension == NONE and not self.quantity.endswith(("water_content", "ice"))
        return words if plain else self.result.axis(words, dimension)

    def title(self, words: str) -> str:
        return f"{literal(self.name if len(self.name) < 19 else self.name[:17] + '…')}: {words}"

    def in_time(self) -> Iterator[Chart]:
        shown = self.places[:_MOST_PLACES]
        caption = "Bars reach one sigma to each side. " * self._has_bars()
        if np.isfinite(self.curves.get("lower", np.nan)).any():
            caption += (
                "The band is the curve's 95% interval, from the uncertainty of the fitted values alone. "
            )
        if shown != self.places:
            caption += (
                f"The first {len(shown)} of {len(self.places)} places; observations-{self.name}.csv has all."
            )
        for count, group in enumerate(np.array_split(shown, -(-len(shown) // _PANELS)), 1):
            labels = ["" if place == self.quantity else str(place) for place in group]
            title = self.title(f"measured and {self.line.lower()}")
            file = f"observations-{self.name}.time{count}"
            chart = Panels(file, title, self.result.time_axis, self.axis(), caption, labels)
            for axes, place in zip(chart.panels, group, strict=True):
                self._draw_place(axes, place)
            chart.axes.set_xlim(0, self.result.value("time") or None)
            yield chart

    def _has_bars(self) -> bool:
        few = self.table.rows <= 40 * len(self.places)
        return bool(few and np.isfinite(self.table.get("sigma", np.nan)).any())

    def _draw_place(self, axes: Any, place: str) -> None:
        table, curve = self.table, self.curves.where(place=place) if self.curves else Table()
        rows = np.flatnonzero(table["place"] == place)
        self._shade(axes)
        if np.isfinite(curve.get("lower", np.nan)).any():
            band = curve["time"], curve["lower"], curve["upper"]
            axes.fill_between(*band, color=style.SKY, alpha=0.45, linewidth=0, label="95% band")
        # The curve passes through the values that were scored.
        times = np.r_[curve.get("time", []), table["time"][rows]]
        values = np.r_[curve.get("simulated", []), table["simulated"][rows]][np.argsort(times)]
        kept = style.extremes(values)
        axes.plot(np.sort(times)[kept], values[kept], color=style.BLUE, linewidth=1.3, label=self.line)
        for chosen, colour, label in (
            (self.used, style.BLACK, "Measured"),
            (~self.used, style.RED, "Left out"),
        ):
            if not len(own := style.spread(rows[chosen[rows]], _MOST_DOTS)):
                continue
            at = table["time"][own], table["measured"][own]
            if self._has_bars():
                axes.vlines(at[0], *(at[1] + np.outer([-1, 1], table["sigma"][own])), colour, linewidth=0.7)
            axes.plot(*at, "o", color=colour, markersize=_size(len(rows)), label=label, clip_on=False)

    def _shade(self, axes: Any) -> None:
        if (period := self.result.value("fitting", "leave_out")) is not None:
            end = self.result.value("time")
            first, last = period.get("from") or 0, end if period.get("to") is None else period["to"]
            axes.axvspan(max(first, 0), min(last, end), color=style.ORANGE, alpha=0.13, linewidth=0)

    def profiles(self) -> Chart:
        assert self.depths is not None
        table, every = self.table, np.unique(self.table["time"])
        times = style.spread(every, 5)
        caption = f"Dots are measured, and lines {self.line.lower()}."
        caption += f" These are {len(times)} of {len(every)} times." * (len(times) < len(every))
        title, file = self.title("with depth"), f"observations-{self.name}.depth"
        chart = Chart(file, title, self.axis(), self.result.depth_axis, caption, down=True)
        alone = "x" not in table or (np.ptp(table["x"]) == 0 and np.ptp(table.get("y", 0)) == 0)
        for time, colour in zip(times, style.shades(len(times) + 1)[1:], strict=True):
            rows = np.flatnonzero(table["time"] == time)
            rows = rows[np.argsort(self.depths[rows])]
            look = {"color": colour, "label": self.result.when(time)}
            chart.axes.plot(table["simulated"][rows], self.depths[rows], "-" if alone else "|", **look)
            chart.axes.plot(table["measured"][rows], self.depths[rows], "o", color=colour, markersize=4)
        chart.axes.set_ymargin(0.04)
        return chart

    def _dots(self, chart: Chart, x: Array, y: Array) -> None:
        """A colour for each place, if they are few. What a fit left out is hollow."""
        few = 1 < len(self.places) <= len(style.COLOURS)
        groups = {place: self.table["place"] == place for place in self.places} if few else {"": True}
        size = _size(self.table.rows // 4)
        for (label, chosen), colour in zip(groups.items(), style.COLOURS, strict=False):
            look = {"color": colour, "markersize": size, "markeredgewidth": 0.8}
            rows, out = (
                style.spread(np.flatnonzero(chosen & u), _MOST_DOTS) for u in (self.used, ~self.used)
            )
            chart.axes.plot(x[rows], y[rows], "o", label=literal(str(label)), **look)
            chart.axes.plot(x[out], y[out], "o", markerfacecolor="none", **look)
        chart.caption += " Hollow dots were left out of the fit." * (not self.used.all())

    def against(self) -> Chart:
        measured, simulated = self.table["measured"], self.table["simulated"]
        title, file = self.title(f"{self.line.lower()} against measured"), f"observations-{self.name}.match"
        caption = "On the line, the two agree."
        chart = Chart(file, title, self.axis("Measured"), self.axis(self.line), caption)
        ends = [np.nanmin([measured, simulated]), np.nanmax([measured, simulated])]
        chart.axes.plot(ends, ends, color=style.GREY, linewidth=1)
        self._dots(chart, measured, simulated)
        chart.axes.set_xmargin(0.04)
        return chart

    def residuals(self) -> Chart:
        caption = "Residuals that drift or run in streaks show what the model lacks, rather than noise."
        label, file = self.with_unit(f"{self.line} less measured"), f"observations-{self.name}.residuals"
        chart = Chart(file, self.title("residuals"), self.result.time_axis, label, caption)
        self._shade(chart.axes)
        chart.axes.axhline(0, color=style.GREY, linewidth=1)
        self._dots(chart, self.table["time"], self.table["simulated"] - self.table["measured"])
        chart.axes.set_xmargin(0.02)
        return chart


def _size(count: int) -> float:
    return 3.2 if count <= 60 else 2.2 if count <= 400 else 1.0
