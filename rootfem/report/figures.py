"""Which figures a result has."""

from collections.abc import Callable, Iterator
from typing import Any

from rootfem.display.style import Chart, Figure, styled
from rootfem.errors import InputError, check_choice
from rootfem.files.units import Units
from rootfem.report import (
    comparison,
    field,
    fields,
    near_root,
    observations,
    pot,
    profiles,
    region,
    roots,
    section,
    series,
    several_roots,
    uncertain,
)
from rootfem.report.dates import date_axis
from rootfem.report.equations import EquationSection
from rootfem.report.ground import MovementSection, StabilitySection
from rootfem.report.pores import PoreSection
from rootfem.report.presented import Presented
from rootfem.report.solutes import SoluteSection
from rootfem.report.sweep import sweep_figure
from rootfem.report.winter import HeatSection, SnowSection

Drawing = Callable[[Presented], Iterator[Chart]]
"""Yields the charts that a result has the data for."""

_SOIL: list[Drawing] = [profiles.column, section.in_time, fields.soil, series.probes]
UNDER_RAIN: list[Drawing] = [field.moisture_map, field.probes, field.water_table]
_BY_MODEL: dict[str, dict[str, list[Drawing]]] = {
    "single-root": {
        "Near the root": [near_root.maps],
        "Along the root": [comparison.axial],
        "Across root and soil": [comparison.radial],
    },
    "single-root in 3-D": {"Near the roots": [several_roots.maps], "Along the roots": [several_roots.axial]},
    "richards": {"Flows in time": [series.balance, series.plant], "The soil": _SOIL},
    "richards with resolved roots": {
        "Flows in time": [series.plant, series.balance],
        "The roots": [roots.pictures, roots.along, profiles.layers],
        "The soil": _SOIL,
    },
    "pot": {"Uptake in time": [pot.history], "The soil": [pot.soil]},
    "root-zone": {
        "Flows in time": [series.plant, series.balance],
        "The roots": [profiles.layers, profiles.around_roots],
        "The soil": _SOIL,
    },
    "root-system": {
        "Flows in time": [series.plant, roots.plants_in_time, series.balance],
        "The roots": [roots.pictures, profiles.layers],
        "The soil": _SOIL,
    },
    "xylem": {"The roots": [roots.pictures, roots.uptake_by_depth]},
}
_OF_PROCESSES: list[Callable[[Presented], Iterator[Any]]] = [
    StabilitySection.all,
    MovementSection.all,
    PoreSection.all,
    SnowSection.all,
    HeatSection.all,
    SoluteSection.all,
    EquationSection.all,
]
"""Each finds the sections of one kind of process. A section has a `heading`, a `balance()` and `charts`."""
_MAIN = (
    "streamlines",
    "slip_circle",
    "roots_uptake",
    "moisture",
    "field_water_content",
    "section_water_content",
    "profiles_water_content",
)
"""The first of these that a result has is its main figure."""


def kind_of(result: Presented) -> str:
    if result.model == "single-root" and result.value("roots"):
        return "single-root in 3-D"
    if result.model == "richards" and "distance" in result.table("segments"):
        return "richards with resolved roots"
    return result.model


def of_model(result: Presented) -> dict[str, list[Drawing]]:
    """By the heading that they stand under."""
    return _BY_MODEL.get(kind_of(result), {})


_OF_JOBS = region.in_time, uncertain.rankings, uncertain.bands, uncertain.distributions, uncertain.predictions


def process_sections(result: Presented) -> list[Any]:
    return [own for find in _OF_PROCESSES for own in find(result)]


def drawn(result: Presented, drawing: Drawing) -> Iterator[Chart]:
    """The charts that have something to show."""
    for chart in drawing(result):
        if not chart.empty:
            if chart.axes.get_xlabel() == result.time_axis:
                date_axis(chart.axes, result)
            yield chart


def all_figures(source: Any) -> dict[str, Figure]:
    """Those of a Result, by the names of their files."""
    if "sweep" in source.tables:
        return {"sweep": sweep_figure(source.tables["sweep"], Units(**source.summary["units"]).label)}
    if "command" in source.summary:
        with styled():
            charts = (chart for draw in _OF_JOBS for chart in draw(source))
            return {chart.name: chart.finished() for chart in charts}
    result = Presented(source)
    drawings = [observations.charts, *UNDER_RAIN * result.is_field]
    drawings += [drawing for group in of_model(result).values() for drawing in group]
    drawings += [own.charts for own in process_sections(result)]
    with styled():
        return {chart.name: chart.finished() for drawing in drawings for chart in drawn(result, drawing)}


def one_figure(figures: dict[str, Figure], name: str | None) -> Figure:
    """By default the main one."""
    if not figures:
        raise InputError("name", "this result has nothing to draw.")
    if name is None:
        name = next(known for known in (*_MAIN, *figures) if known in figures)
    return figures[check_choice("name", name, figures)]
