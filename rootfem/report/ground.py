"""A slope's factor of safety, and the ground's movement."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.report import field, fields, planes, profiles, section
from rootfem.report.presented import Presented, number
from rootfem.tabular import LENGTH

_FACTOR = "Factor of safety"


def _in_time(result: Presented, name: str, title: str, label: str, legend: int) -> Chart:
    if result.is_field:
        return field.UnderRain(
            result, name, title, label, "", below=0.45 * bool(legend) + 0.22 * (legend > 3)
        )
    return Chart(name, title, result.time_axis, label)


@dataclass(frozen=True)
class StabilitySection:
    result: Presented
    heading = "Stability"

    @classmethod
    def all(cls, result: Presented) -> Iterator["StabilitySection"]:
        if result.value("stability"):
            yield cls(result)

    def balance(self) -> list[str]:
        result, own = self.result, self.result.value("stability")
        if own["factor_of_safety"] is own.get("min_factor_of_safety") is None:
            return [markup.paragraph("Nothing drives a slip: the ground is level, and has no uneven load.")]
        cards = [(_FACTOR + " at the end" * ("min_time" in own), number(own["factor_of_safety"], ".3f"))]
        if "min_time" in own:
            cards += [("Least factor of safety", number(own["min_factor_of_safety"], ".3f"))]
            cards += [("When it came", result.when(own["min_time"]))]
        if (depth := own.get("min_depth", own.get("depth"))) is not None:
            cards.append(("Depth of the slip", result.measure(depth, LENGTH, ".3g")))
        if own.get("interslice_angle") is not None:
            cards.append(("Interslice angle", f"{number(own['interslice_angle'], '.1f')}°"))
        shape = "planes along the ground" if depth is not None else "circles"
        return [
            markup.cards(cards),
            markup.note(f"Under 1, the slope fails. Only slips on {shape} are judged."),
        ]

    def charts(self, result: Presented) -> Iterator[Chart]:
        own, series = result.value("stability"), result.series
        if series.rows > 1 and "min_time" in own:
            chart = _in_time(result, "factor_of_safety", "Factor of safety in time", _FACTOR, 0)
            chart.line(series["time"], series["stability.factor_of_safety"], color=style.BLUE)
            chart.axes.plot(own["min_time"], own["min_factor_of_safety"], "o", color=style.RED, clip_on=False)
            if own["min_factor_of_safety"] < 1.3:
                chart.axes.axhline(1, color=style.RED, linewidth=1, linestyle="--")
            chart.caption += " The dot is the least."
            yield chart
        if "depth" in (table := result.table("stability")):
            chart = Chart(
                "profiles_stability", "Factor of safety with depth", _FACTOR, result.depth_axis, down=True
            )
            for when, colour, rows in profiles.snapshots(result, table):
                chart.line(rows["factor_of_safety"], rows["depth"], when, color=colour)
            if (factors := table["factor_of_safety"]).max() > 4 * max(factors.min(), 1):
                chart.axes.set_xlim(0.9 * factors.min(), 4 * max(factors.min(), 1))
            yield chart
        if (circle := own.get("min_circle") or own.get("circle")) and "soil" in result.grids:
            yield self._slip(
                circle, own.get("min_time"), own.get("min_factor_of_safety", own["factor_of_safety"])
            )

    def _slip(self, circle: dict[str, Any], time: float | None, factor: float) -> Chart:
        result, grids = self.result, self.result.snapshots if time is not None else {}
        shown = min(grids, key=lambda at: abs(at - (time or 0)), default=None)
        grid = result.grids["soil"] if shown is None else grids[shown]
        centre = ", ".join(number(one, ".4g") for one in circle["centre"])
        caption = (
            f"Its centre is at ({centre}), and its radius is {result.measure(circle['radius'], LENGTH)}."
        )
        caption += f" The heads are those{result.at(shown)}." * (shown not in (None, time))
        maps = section.Maps("slip_circle", "The slip circle", caption, result, grid, 1)
        heads, title = grid.point_data["head"][0], f"F = {number(factor, '.3f')}{result.at(time)}"
        maps.bar(maps.fill(maps.axes, grid, heads, fields.levels(heads), title), result.axis("Head", LENGTH))
        maps.circle(maps.axes, circle["centre"], circle["radius"], circle["ends"])
        return maps


@dataclass(frozen=True)
class MovementSection:
    result: Presented
    heading = "Ground movement"

    @classmethod
    def all(cls, result: Presented) -> Iterator["MovementSection"]:
        if result.value("movement"):
            yield cls(result)

    def balance(self) -> list[str]:
        result, own = self.result, self.result.value("movement")
        words = {"mean_settlement": "Mean settlement", "max_settlement": "Largest settlement"}
        words |= {"max_heave": "Largest heave", "max_tilt": "Steepest tilt"}

        def shown(key: str, value: float) -> str:
            if key == "max_tilt":
                return f"1 in {number(float(f'{1 / value:.3g}'))}" if value > 1e-8 else "none"
            return result.measure(value, LENGTH, ".3g")

        rows = [
            [
                label,
                shown(key, own[key]),
                *([shown(key, result.series[f"movement.{key}"].max())] if result.series.rows else []),
            ]
            for key, label in words.items()
            if key in own
        ]
        heads = (
            ["", "At the end", "Most during the run"] if result.series.rows else ["", "In the steady state"]
        )
        return [markup.table(heads, rows), markup.note("All count from the initial state.")]

    def charts(self, result: Presented) -> Iterator[Chart]:
        series, label = result.series, result.axis("Settlement", LENGTH)
        if series.rows > 1:
            probes = list(result.value("probes") or {})[: len(style.COLOURS) - 2]
            chart = _in_time(result, "settlement", "Settlement in time", label, 1 + len(probes))
            chart.line(
                series["time"], series["movement.mean_settlement"], "Mean of the ground", color=style.BLACK
            )
            for probe in probes:
                chart.line(series["time"], series[f"probes.{probe}.settlement"], probe)
            chart.axes.yaxis.set_inverted(True)
            yield chart
        if series.rows > 1 and "movement.max_tilt" in series:
            chart = _in_time(result, "tilt", "Steepest tilt of the ground", "Tilt (mm/m)", 0)
            chart.line(series["time"], 1000 * series["movement.max_tilt"], color=style.BLUE)
            yield chart
        if (table := result.table("profiles")).rows:
            chart = Chart("profiles_settlement", "Settlement with depth", label, result.depth_axis, down=True)
            for when, colour, rows in profiles.snapshots(result, table):
                chart.line(rows["settlement"], rows["depth"], when, color=colour)
            yield chart
        elif (last := result.grids.get("soil")) and last.points.shape[1] == 2:
            grids = result.snapshots or {np.nan: last}
            chart = Chart(
                "ground_settlement",
                "Settlement of the ground",
                fields.flat_view(result, last).labels[0],
                label,
            )
            for (time, grid), colour in zip(grids.items(), style.shades(len(grids) + 1)[1:], strict=True):
                top = planes.ground(grid)
                when = result.when(time) if np.isfinite(time) else ""
                chart.line(grid.points[top, 0], grid.point_data["settlement"][0][top], when, color=colour)
            chart.axes.yaxis.set_inverted(True)
            yield chart
        look = fields.Look("settlement", "Settlement", "YlOrBr", label)
        yield from fields.maps(result, {"settlement": look}, ["settlement"])
