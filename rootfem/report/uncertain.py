"""The pages of a sensitivity analysis and of an ensemble."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rootfem.display import markup, style
from rootfem.display.style import Chart, literal
from rootfem.report.presented import number
from rootfem.report.studies import axis, foremost, gallery, unit_of, words

_MOST_CHARTS, _MOST_KEYS, _MOST_PLACES = 8, 15, 6


def rankings(result: Any) -> Iterator[Chart]:
    if (table := result.tables.get("sensitivity")) is None:
        return
    index = "total" if "total" in table else "mu_star"
    for count, output in enumerate(foremost(dict.fromkeys(table["output"].tolist()), _MOST_CHARTS), 1):
        rows = table.where(output=output)
        order = np.argsort(rows[index])[-_MOST_KEYS:]
        places, reach = np.arange(len(order)), (rows[f"{index}_upper"] - rows[index])[order]
        unit = unit_of(result, _column(result, output)[1])
        label = (
            "Share of the variance" if index == "total" else axis("Mean change over the key's range", unit)
        )
        chart = Chart(
            f"sensitivity_{count}", literal(words(output)[:40]), label, "", "The lines are 95% intervals."
        )
        chart.axes.barh(
            places,
            rows[index][order],
            0.7,
            xerr=reach,
            color=style.BLUE,
            label="With interactions" * (index == "total"),
        )
        if index == "total":
            chart.axes.barh(places, rows["first"][order], 0.25, color=style.ORANGE, label="Alone")
        chart.axes.set_yticks(places, [literal(key[-30:]) for key in rows["key"][order]])
        chart.axes.set_xmargin(0.05)
        chart.axes.set_xlim(left=0)
        chart.axes.grid(False, axis="y")
        yield chart


def _column(result: Any, output: str) -> tuple[Any, Any]:
    runs = result.tables["runs"]
    name = f"result.{output}" if f"result.{output}" in runs else output
    return runs[name][np.isfinite(runs[name])], runs.dimensions[name]


def _spreads(result: Any) -> dict[str, dict[str, float]]:
    """The outputs that vary, with their numbers."""
    found: dict[str, dict[str, float]] = {}

    def visit(name: str, table: dict[str, Any]) -> None:
        if isinstance(table.get("sd"), float):
            if table["sd"] > 1e-5 * abs(table["mean"]) + 1e-10:
                found[name] = table
            return
        for key, inner in table.items():
            visit(f"{name}.{key}".lstrip("."), inner)

    visit("", result.summary.get("ensemble", {}))
    return found


def distributions(result: Any) -> Iterator[Chart]:
    spreads = _spreads(result)
    for count, output in enumerate(foremost(spreads, _MOST_CHARTS), 1):
        values, dimension = _column(result, output)
        chart = Chart(
            f"distribution_{count}",
            literal(words(output)[:40]),
            axis("At the end", unit_of(result, dimension)),
            "Runs",
        )
        chart.axes.hist(values, bins=int(np.clip(np.sqrt(len(values)), 5, 40)), color=style.BLUE)
        for key, label in ("p05", "5% and 95%"), ("p95", ""), ("p50", "Median"):
            chart.mark(spreads[output][key], label, "-" if key == "p50" else ":", style.BLACK)
        chart.axes.set_xmargin(0.03)
        chart.axes.autoscale_view()
        yield chart


def bands(result: Any) -> Iterator[Chart]:
    if (table := result.tables.get("ensemble")) is None:
        return
    time = axis("Time", unit_of(result, table.dimensions["time"]))
    names = [name for name in _spreads(result) if f"{name}.p50" in table]
    for count, name in enumerate(foremost(names, _MOST_CHARTS), 1):
        label = axis("", unit_of(result, table.dimensions[f"{name}.p50"])).strip(" ()")
        chart = Chart(f"band_{count}", literal(words(name)[:40]), time, label)
        ends = table[f"{name}.p05"], table[f"{name}.p95"]
        chart.axes.fill_between(
            table["time"], *ends, color=style.BLUE, alpha=0.25, linewidth=0, label="5 to 95%"
        )
        chart.line(table["time"], table[f"{name}.p50"], "Median", color=style.BLUE)
        yield chart


def predictions(result: Any) -> Iterator[Chart]:
    sets = {
        k.removeprefix("prediction-"): table
        for k, table in result.tables.items()
        if k.startswith("prediction-")
    }
    for count, (name, table) in enumerate(sets.items(), 1):
        time, unit = (unit_of(result, table.dimensions[key]) for key in ("time", "measured"))
        places = list(dict.fromkeys(table["place"].tolist())) if "place" in table else [""]
        for k, place in enumerate(places[:_MOST_PLACES], 1):
            rows = table.where(place=place) if "place" in table else table
            title = literal(f"{name} {place}".strip()[:40])
            chart = Chart(f"prediction_{count}_{k}", title, axis("Time", time), axis("Measured", unit))
            for low, high, shade, label in (
                ("lower", "upper", 0.15, "95% of measurements"),
                ("p05", "p95", 0.5, "The keys alone, 5 to 95%"),
            ):
                chart.axes.fill_between(
                    rows["time"],
                    rows[low],
                    rows[high],
                    color=style.BLUE,
                    alpha=shade,
                    linewidth=0,
                    label=label,
                )
            chart.axes.plot(
                rows["time"], rows["measured"], ".", color=style.BLACK, markersize=3, label="Measured"
            )
            yield chart


def _spread_table(result: Any) -> str:
    spreads = _spreads(result)
    rows = [
        [
            words(k),
            *(number(spreads[k][key], ".4g") for key in ("mean", "p05", "p50", "p95")),
            unit_of(result, _column(result, k)[1]),
        ]
        for k in foremost(spreads, 60)
    ]
    return markup.table(["At the end", "Mean", "5%", "Median", "95%", "Unit"], rows)


def uncertain_page(result: Any, title: str) -> tuple[str, dict[str, bytes]]:
    summary, pictures = result.summary, dict[str, bytes]()
    cards = [
        ("Runs", f"{summary['runs']:,}"),
        ("Failed", f"{summary['failed_runs']:,}"),
        ("Seed", str(summary["seed"])),
    ]
    for name, own in summary.get("prediction", {}).items():
        cards += [
            (f"Within the band: {name}{', unseen' * ('left' in key)}", f"{share:.0%}")
            for key, share in own.items()
        ]
    parts = [markup.caution("Warnings", summary["warnings"]), markup.cards(cards), _spread_table(result)]
    for heading, draw in (
        ("The keys, ranked", rankings),
        ("In time", bands),
        ("Predicted and measured", predictions),
        ("Each total's distribution", distributions),
    ):
        parts.append(markup.section(heading, gallery(partial(draw, result), pictures)))
    return markup.document(title, parts), pictures
