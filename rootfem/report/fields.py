"""Maps of the soil's last state: a 2-D mesh as it is, and a 3-D one in sections."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.tri import Triangulation

from rootfem.display import style
from rootfem.display.style import Chart
from rootfem.report import planes
from rootfem.report.presented import Presented
from rootfem.tabular import LENGTH, Array, Grid


class Look(NamedTuple):
    """How a field is named in a file and in a title, and coloured. Its `label` is by default the `words`."""

    stem: str
    words: str
    colours: Any
    label: str | None = None


_FIELDS = {
    "head": Look("head", "Head", style.WETNESS),
    "water_content": Look("water_content", "Water content", style.WETNESS),
    "sink": Look("sink", "Root uptake", "YlGn"),
    "flux": Look("flux", "Darcy flux", "YlOrBr"),
}
_ARROWS = np.array([13, 9])


@dataclass(frozen=True)
class View:
    """A plane of a grid, as it is shown."""

    plane: planes.Plane
    labels: tuple[str, str]
    top: float | None
    """The height from which depth is measured, or None to show the second coordinate as it is."""
    name: str = "field"
    caption: str = ""
    outlines: Array | None = None
    window: tuple[float, float] | None = None
    """The radius and depth to stop at."""
    scaled_by: Array | None = None
    """The points whose values set the colours, if not all."""
    box: tuple[Array, Array] | None = None
    """The least and the greatest coordinates to show, in the true shape."""

    def shown(self, points: Array) -> Array:
        return points if self.top is None else points * [1, -1] + [0, self.top]


def levels(values: Array, geometric: bool = True) -> Array:
    """Round bounds of about ten bands of colour, in a geometric series if the values span decades."""
    low, high = float(values.min()), float(values.max())
    size = max(abs(low), abs(high))
    if high - low <= 1e-7 * size:
        middle = float(f"{low:.4g}")
        return middle + (0.01 * abs(middle) or 1) * np.array([-1, 1])
    if not geometric or not style.spans_decades(values):
        return np.asarray(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low + 1e-4 * (high - low), high))
    least = max(np.quantile(np.abs(values[values != 0]), 0.15), 1e-4 * size)
    powers = np.arange(np.floor(np.log10(least)), np.ceil(np.log10(size)) + 1)
    for steps in ([1, 2, 5], [1, 3], [1]):
        sizes = np.outer(10**powers, steps).ravel()
        bounds = np.r_[-sizes[::-1], 0, sizes]
        first, last = np.searchsorted(bounds, low, side="right") - 1, np.searchsorted(bounds, high)
        if last - first <= 13:
            break
    return bounds[max(first, 0) : last + 1]


def _colours(look: Look, bounds: Array) -> Array:
    if look.stem == "sink" and bounds[0] < 0:  # roots that give water back
        middles = (bounds[1:] + bounds[:-1]) / 2
        return matplotlib.colormaps["PRGn"](0.5 + 0.45 * middles / np.abs(middles).max())
    return matplotlib.colormaps[look.colours](np.linspace(0.03, 0.78, len(bounds) - 1))


def draw(
    result: Presented, grid: Grid, view: View, field: str, place: str, look: Look | None = None
) -> Chart:
    """One field in bands of colour. A flux shows its size, with arrows for its direction."""
    look = look or _FIELDS[field]
    chart = Chart(
        f"{view.name}_{look.stem}", look.words + place, *view.labels, view.caption, view.top is not None
    )
    points, triangles = view.shown(view.plane.points), view.plane.triangles
    if field == "flux":
        vectors, dimension = grid.cell_data[field]
        flux = np.column_stack([view.plane.sample(planes.at_nodes(grid, part)) for part in vectors.T])
        values = np.linalg.norm(flux, axis=1)
    else:
        values, dimension = view.plane.sample(grid.point_data[field][0]), grid.point_data[field][1]
    triangles = triangles[np.isfinite(values)[triangles].all(axis=1)]
    if not len(triangles):
        return chart
    used = np.flatnonzero(np.bincount(triangles.ravel()))
    low, high = points[used].min(axis=0), points[used].max(axis=0)
    if view.window is not None:
        low, high = np.zeros(2), np.array(view.window)
    low, high = view.box or (low, high)
    wide = frame(chart, view, low, high) > 1.4
    bounds = levels(values[used if view.scaled_by is None else view.scaled_by], geometric=field != "sink")
    # The nudge keeps the noise around a round value, such as the initial head, in one band.
    nudge = 1e-3 * np.diff(bounds).min()
    banded = np.clip(np.nan_to_num(values) + nudge, bounds[0] + nudge, bounds[-1] - nudge)
    filled = chart.axes.tricontourf(
        Triangulation(points[:, 0], points[:, 1], triangles), banded, bounds, colors=_colours(look, bounds)
    )
    bar = chart.figure.colorbar(
        filled,
        label=look.label or result.axis(look.words, dimension),
        ticks=bounds,
        format=FuncFormatter(style.tick),
        location="bottom" if wide else "right",
    )
    bar.ax.tick_params(labelsize=9, labelrotation=45 * wide)
    if field == "flux":
        moving = used[values[used] > 1e-6 * values[used].max()]
        _arrows(chart, points[moving], flux[moving][:, [0, -1]], low, high)
        chart.caption += " Arrows show the direction of flow."
    return chart


def frame(chart: Chart, view: View, low: Array, high: Array) -> float:
    """Outline the regions, and keep the true shape unless that leaves a sliver. Returns width over height."""
    if view.outlines is not None:
        chart.axes.add_collection(
            LineCollection(list(view.shown(view.outlines)), colors=style.BLACK, lw=0.7, zorder=3)
        )
    chart.axes.grid(False)
    chart.axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]) if view.top is None else (high[1], low[1]))
    width, height = high - low
    if view.window is None and 0.3 <= width / height <= 6:
        chart.axes.set_aspect("equal")
        chart.figure.set_layout_engine("compressed")
        if width > 2.2 * height:
            chart.figure.set_figheight(2.1 + 4.2 * height / width)
        return float(width / height)
    chart.caption += " The two axes have different scales."
    return 1.0


def _arrows(chart: Chart, points: Array, vectors: Array, low: Array, high: Array) -> None:
    """One arrow in each box of a lattice, at the point nearest its middle."""
    place = (points - low) / (high - low) * _ARROWS
    off = np.abs(place % 1 - 0.5).max(axis=1)
    near = np.flatnonzero(((place >= 0) & (place < _ARROWS)).all(axis=1) & (off < 0.45) & vectors.any(axis=1))
    near = near[off[near].argsort()]
    picked = near[np.unique(place[near].astype(int) @ [_ARROWS[1], 1], return_index=True)[1]]
    # As they look on the page, where the axes may be stretched.
    size = np.ones(2) if chart.axes.get_aspect() == 1 else high - low
    arrows = vectors[picked] / size
    arrows /= np.hypot(*arrows.T)[:, None]
    if len(picked):
        chart.axes.quiver(
            *points[picked].T, *arrows.T, pivot="middle", scale=26, width=0.0045, color=style.BLACK
        )


def _vertical(result: Presented, grid: Grid) -> tuple[str, float | None]:
    """Depth under a surface at z = 0, and else the mesh's own height."""
    heights = grid.points[:, -1]
    level = abs(heights.max()) <= 1e-9 * np.ptp(heights)
    return (result.depth_axis, 0.0) if level else (result.axis("Height z", LENGTH), None)


def _sections(result: Presented, grid: Grid) -> tuple[View, View]:
    """A vertical and a horizontal cut, through a cell where much happens."""
    sink = np.abs(grid.point_data["sink"][0] if "sink" in grid.point_data else np.zeros(0))
    activity = sink[grid.cells].sum(axis=1) if sink.any() else np.abs(grid.cell_data["flux"][0]).sum(axis=1)
    where = f"where the {'uptake' if sink.any() else 'flux'} is high."
    # Of cells that are about equally active, the most central gives the widest section.
    activity = np.nan_to_num(activity)
    centres = grid.points[grid.cells[activity >= 0.85 * activity.max()]].mean(axis=1)
    _, y, z = centres[
        np.abs(centres[:, 1] - (grid.points[:, 1].min() + grid.points[:, 1].max()) / 2).argmin()
    ]
    (vertical, top), x_axis = _vertical(result, grid), result.axis("x", LENGTH)
    level = f"z = {result.measure(z, LENGTH)}" if top is None else f"a depth of {result.measure(-z, LENGTH)}"
    upright = f"A vertical section at y = {result.measure(y, LENGTH)}, {where}"
    across = f"A horizontal section at {level}, {where}"
    return (
        View(planes.cut(grid, 1, y), (x_axis, vertical), top, "section", upright),
        View(planes.cut(grid, 2, z), (x_axis, result.axis("y", LENGTH)), None, "plan", across),
    )


def flat_view(result: Presented, grid: Grid) -> View:
    vertical, top = _vertical(result, grid)
    labels = result.axis("Radius" if result.is_axisymmetric else "x", LENGTH), vertical
    return View(planes.flat(grid), labels, top, outlines=planes.outlines(grid))


def soil(result: Presented) -> Iterator[Chart]:
    return maps(result, _FIELDS, ["head", "water_content"])


def maps(result: Presented, looks: Mapping[str, Look], in_plan: Sequence[str]) -> Iterator[Chart]:
    """Of a domain in 2-D or 3-D, at the last output."""
    if (
        result.table("profiles").rows
        or (grid := result.grids.get("soil")) is None
        or grid.points.shape[1] == 1
    ):
        return
    when = result.at(result.value("time"))
    if result.value("status") in ("interrupted", "running"):  # the summary is then later than the fields
        when = ", last output"
    data = grid.point_data | grid.cell_data  # resolved roots have no sink
    fields = [f for f in looks if f in in_plan or (f in data and np.any(data[f][0]))]
    if grid.points.shape[1] == 2:
        view = flat_view(result, grid)
        yield from (draw(result, grid, view, field, when, looks[field]) for field in fields)
    else:
        section, plan = _sections(result, grid)
        yield from (
            draw(result, grid, section, field, f" in section{when}", looks[field]) for field in fields
        )
        yield from (draw(result, grid, plan, field, f" in plan{when}", looks[field]) for field in in_plan)
