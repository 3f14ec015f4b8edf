"""The page of a map: the region's balance, in all and in time, and a map of each of its lines."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart
from rootfem.files.grids.plane import Plane, open_netcdf
from rootfem.report.presented import number
from rootfem.report.studies import WORDS, axis, foremost, gallery, unit_of, words
from rootfem.tabular import flattened

_MOST_ACROSS, _MOST_MAPS = 600, 9


def _totals(result: Any) -> dict[str, tuple[float, str]]:
    summary = result.summary
    found = {keys: value for keys, value in flattened(summary).items() if isinstance(value, float) and value}
    return {
        ".".join(keys): (value, unit_of(result, summary.dimensions[keys]))
        for keys, value in found.items()
        if keys[0] not in ("balance_error", "error_estimate")
    }


def in_time(result: Any) -> Iterator[Chart]:
    if (table := result.tables.get("totals_by_month")) is None:
        return
    if table.rows > 120:
        table = result.tables["totals_by_year"]
    period = "year" if table is result.tables["totals_by_year"] else "month"
    names = [name for name in WORDS if name in table and np.any(table[name])]
    unit = unit_of(result, table.dimensions[names[0]]) if names else ""
    chart = Chart(
        "balance_in_time", f"The region's balance by {period}", "", axis("Mean over the area", unit)
    )
    for name in names:
        look: dict[str, Any] = {"color": style.BLACK, "linestyle": "-."} if name == "storage_change" else {}
        chart.axes.plot(table["date"], table[name], marker="o", markersize=3, label=words(name), **look)
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    chart.axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=7))
    chart.axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    chart.axes.set_xmargin(0.03)
    chart.caption = f"Each point is at the start of its {period}, and is for what the run covers of that."
    yield chart


def _maps(result: Any, path: Path) -> Iterator[Chart]:
    totals = _totals(result)
    with open_netcdf(path) as dataset:
        plane = Plane.of(path, dataset, dataset["status"])
        every = max(-(-max(plane.shape) // _MOST_ACROSS), 1)
        by_key = {
            v.attrs.get("long_name"): v for v in dataset.data_vars.values() if v.dims == plane.dimensions
        }
        scale = 1e-3 if not plane.is_angular and np.ptp(plane.x) + np.ptp(plane.y) > 3000 else 1.0
        unit = "°" if plane.is_angular else "km" if scale < 1 else ""
        for count, key in enumerate(foremost(totals.keys() & by_key.keys(), _MOST_MAPS), 1):
            values = by_key[key][::every, ::every].values
            name = f"map_{key.replace('.', '_') if key in WORDS else count}"
            chart = Chart(name, style.literal(words(key)[:40]), axis("x", unit), axis("y", unit))
            reach = float(np.nanmax(np.abs(values), initial=0))
            both = np.any(values < -0.02 * reach) and np.any(values > 0.02 * reach)
            look: dict[str, Any] = (
                {"cmap": "BrBG", "vmin": -reach, "vmax": reach} if both else {"cmap": "YlGnBu"}
            )
            edges = [
                _edges(scale * at[::every], scale * every * width)
                for at, width in zip((plane.x, plane.y), plane.widths(), strict=True)
            ]
            image = chart.axes.pcolormesh(*edges, values, rasterized=True, **look)
            chart.axes.set(
                facecolor="0.88", aspect=1 / np.cos(np.radians(plane.y.mean())) if plane.is_angular else 1
            )
            chart.axes.grid(False)
            chart.axes.set_ymargin(0)
            chart.axes.locator_params(nbins=4)
            chart.axes.ticklabel_format(useOffset=False)
            chart.figure.colorbar(image, ax=chart.axes, label=totals[key][1])
            chart.caption = "Grey cells have no result." * bool(np.isnan(values).any())
            yield chart


def _edges(centres: Any, widths: Any) -> Any:
    if len(centres) == 1:
        return centres[0] + np.array([-0.5, 0.5]) * (widths[0] if np.isfinite(widths[0]) else 1.0)
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


def region_page(result: Any, title: str, path: Path) -> tuple[str, dict[str, bytes]]:
    summary, totals, pictures = result.summary, _totals(result), dict[str, bytes]()
    counts = {
        "Cells": "cells",
        "Skipped, with no data": "skipped_cells",
        "Failed": "failed_cells",
        "Distinct runs": "runs",
    }
    rows = [[words(key), number(totals[key][0], ".4g"), totals[key][1]] for key in foremost(totals, 60)]
    remark = f"In the worst cell, {number(summary['balance_error'], '.1e')} of the balance is unexplained."
    remark += " The cells are separate columns: no water passes between them."
    means = [markup.table(["Over the whole run", "Mean over the area", "Unit"], rows), markup.note(remark)]
    parts = [
        markup.caution("Warnings", summary["warnings"]),
        markup.cards((label, f"{summary[key]:,}") for label, key in counts.items()),
        markup.section("Maps", gallery(partial(_maps, result, path), pictures)),
        markup.section("The region's balance", gallery(partial(in_time, result), pictures) + means),
    ]
    return markup.document(title, parts), pictures
