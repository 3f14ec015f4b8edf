"""A 2-D domain at several times, with its water table, the soil that has been wetted, and its slip circle."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from matplotlib.tri import Triangulation

from rootfem.display import style
from rootfem.display.style import Chart
from rootfem.report import fields, planes
from rootfem.report.presented import Presented, number
from rootfem.tabular import NONE, Array, Grid

_WETTED = 0.02
"""The gain in water content that marks a wetting front."""
_LINES: dict[str, dict[str, Any]] = {
    "Water table": {"color": style.ORANGE, "linestyle": "--"},
    f"Wetted by {_WETTED}": {"color": style.BLACK, "linestyle": ":"},
    "Slip circle": {"color": "crimson", "linestyle": "-"},
}
WATER_TABLE, FRONT, SLIP = _LINES


class Maps(Chart):
    """Panels in their true shape, with one colour bar and one legend."""

    def __init__(
        self, name: str, title: str, caption: str, result: Presented, grid: Grid, count: int
    ) -> None:
        view = fields.flat_view(result, grid)
        self._holes = view.shown(planes.holes(grid))
        super().__init__(name, "", "", "", caption)
        self.title, self._view, self._drawn = title, view, dict[str, Any]()
        self.axes.remove()
        points = view.shown(view.plane.points)
        self._low, self._high = points.min(axis=0), points.max(axis=0)
        width, height = self._high - self._low
        across = min(1 if width > 2.2 * height else 2 if width > 0.8 * height else 3, count)
        down, shape = -(-count // across), float(np.clip(height / width, 1 / 6, 3 if count > 1 else 1))
        self.figure.set_figheight(2.0 + down * (4.4 / across * shape + 0.3))
        frames = self.figure.subplots(down, across, sharex=True, sharey=True, squeeze=False)
        self.panels, self.axes = list(frames.flat[:count]), frames[-1, 0]
        for axes in frames.flat[count:]:
            axes.set_visible(False)
        for axes in self.panels:
            axes.set_box_aspect(shape)
            axes.set(
                xlim=(self._low[0], self._high[0]),
                ylim=(self._low[1], self._high[1])[:: 1 if view.top is None else -1],
            )
            axes.grid(False)
        if abs(shape * width / height - 1) > 0.01:
            self.caption += " The two axes have different scales."
        self.figure.suptitle(title, x=0.02, ha="left", fontsize=11.5, fontweight="bold")
        self.figure.supylabel(view.labels[1], fontsize=10.5)
        for axes in frames[-1]:
            axes.set_xlabel(view.labels[0])

    def fill(self, axes: Any, grid: Grid, values: Array, bounds: Array, title: str) -> Any:
        """It also draws the outlines of the layers and the pipes, and the water table."""
        colours = matplotlib.colormaps[style.WETNESS](np.linspace(0.03, 0.78, len(bounds) - 1))
        nudge = 1e-3 * np.diff(bounds).min()
        banded = np.clip(values + nudge, bounds[0] + nudge, bounds[-1] - nudge)
        filled = axes.tricontourf(self._mesh(grid), banded, bounds, colors=colours)
        axes.add_collection(
            LineCollection(list(self._view.shown(planes.outlines(grid))), colors=style.BLACK, lw=0.7),
            autolim=False,
        )
        if len(self._holes):
            look: dict[str, Any] = {"color": "darkmagenta", "clip_on": False, "zorder": 4}
            axes.add_collection(
                LineCollection(list(self._holes), lw=3, capstyle="round", **look), autolim=False
            )
            self._drawn["Pipe"] = Line2D([], [], marker="o", linestyle="", markersize=4, **look)
        axes.set_title(title, y=1.0, pad=3, fontsize=9.5, fontweight="normal")
        self.contour(axes, grid, grid.point_data["head"][0] + 1e-9, WATER_TABLE)
        return filled

    def _mesh(self, grid: Grid) -> Triangulation:
        x, z = self._view.shown(grid.points).T
        return Triangulation(x, z, planes.flat(grid).triangles)

    def contour(self, axes: Any, grid: Grid, values: Array, label: str) -> None:
        """Where the values pass 0."""
        if values.min() < 0 < values.max():
            look = _LINES[label]
            axes.tricontour(
                self._mesh(grid),
                values,
                [0],
                colors=look["color"],
                linestyles=look["linestyle"],
                linewidths=1.3,
            )
            self._drawn[label] = Line2D([], [], **look)

    def circle(self, axes: Any, centre: Any, radius: float, ends: Any) -> None:
        first, last = np.arcsin(np.clip((np.array(ends) - centre[0]) / radius, -1, 1))
        angles = np.linspace(first, last, 100)
        arc = np.c_[centre[0] + radius * np.sin(angles), centre[1] - radius * np.cos(angles)]
        (self._drawn[SLIP],) = axes.plot(*self._view.shown(arc).T, **_LINES[SLIP], scalex=False, scaley=False)

    def bar(self, filled: Any, label: str) -> None:
        ticks = filled.levels[:: 1 + len(filled.levels) // 8]
        bar = self.figure.colorbar(
            filled,
            ax=self.panels,
            label=label,
            ticks=ticks,
            format=FuncFormatter(style.tick),
            location="bottom",
            aspect=35,
            pad=0.02,
        )
        bar.ax.tick_params(labelsize=9)

    @property
    def empty(self) -> bool:
        return False

    def legend_entries(self) -> tuple[list[Any], list[str]]:
        return list(self._drawn.values()), list(self._drawn)


def in_time(result: Presented) -> Iterator[Chart]:
    if result.model != "richards" or len(grids := result.snapshots) < 2:
        return
    contents = [grid.point_data["water_content"][0] for grid in grids.values()]
    bounds, slips = fields.levels(np.concatenate(contents), geometric=False), result.table("stability")
    caption = "The dotted line bounds the soil that is wetter than at the start. Thin lines are layers."
    chart = Maps("maps", "Water content in time", caption, result, next(iter(grids.values())), len(grids))
    for axes, (time, grid), values in zip(chart.panels, grids.items(), contents, strict=True):
        title, slip = result.when(time), slips.where(time=time) if "radius" in slips else None
        if slip and slip.rows and np.isfinite(factor := slip["factor_of_safety"][0]):
            centre, ends = (
                np.ravel([slip[a], slip[b]]) for a, b in (("centre_x", "centre_z"), ("left_end", "right_end"))
            )
            chart.circle(axes, centre, slip["radius"][0], ends)
            title += f", F = {number(factor, '.2f')}"
        filled = chart.fill(axes, grid, values, bounds, title)
        if len(values) == len(contents[0]):
            chart.contour(axes, grid, values - contents[0] - _WETTED, FRONT)
    chart.bar(filled, result.axis("Water content", NONE))
    yield chart
