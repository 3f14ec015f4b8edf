"""What the command prints when it has finished."""

import textwrap
from pathlib import Path
from typing import Any

from rootfem.files.units import Units
from rootfem.report.presented import percentage, refinement_in_words
from rootfem.store.results import REPORT
from rootfem.tabular import NONE, Amount, Degrees, Summary, Table, flattened, unit_label

BOOKKEEPING = (
    "format",
    "version",
    "model",
    "units",
    "status",
    "message",
    "unknowns",
    "steps",
    "newton_iterations",
    "refinement",
    "warnings",
    "left_out",
)
"""Keys of a summary that describe the run, not the water."""

_SOLUTIONS = {
    "slender": "slender root",
    "slender_integral": "slender root, any chi",
    "published": "published",
}
_COMPARED = ("transpiration", "capture_radius")


def describe_run(name: str, summary: Summary, folder: Path) -> str:
    counts = {"unknowns": "unknowns", "steps": "steps", "newton_iterations": "Newton iterations"}
    effort = [f"{summary[key]:,} {words}" for key, words in counts.items() if summary.get(key)]
    lines = [
        f"{name} ({summary['model']}): {', '.join(effort)}, solved in {summary['solve_seconds']:.3g} s",
        "",
    ]
    skipped = {*BOOKKEEPING, "solve_seconds", "balance_error", "error_estimate", "start", "end"}
    for key, section in _BEFORE.items():
        lines += [*section(summary), ""] if summary.get(key) else []
    skipped |= {*_BEFORE, *_AFTER, *(_COMPARED if summary.get("asymptotic") else ())}
    values = {
        keys: value for keys, value in flattened(summary).items() if keys[0] not in skipped and value != 0
    }
    rows = [[".".join(keys), _measure(summary, keys, value)] for keys, value in values.items()]
    for row in rows:
        if row[0] == "outflow.bottom" and "infiltration" in summary:
            row[1] += " (drainage)"
    if "start" in summary:
        rows.insert(0, ["dates", f"{summary['start']} to {summary['end']}"])
    rows.append(
        ["water balance", f"{_number(summary['balance_error'], '.1e')} of the water moved is unexplained"]
    )
    if summary.get("error_estimate") is not None:
        what = "transpiration" if summary["model"] == "single-root" else "totals"
        rows.append(["estimated error", f"{percentage(summary['error_estimate'])} of the {what}"])
    if refined := summary.get("refinement"):
        rows.append(["refined", refinement_in_words(refined)])
    if count := len(summary.get("warnings", ())):
        rows.append(["warnings", str(count)])
    lines += [*aligned(rows), ""]
    for key, section_of in _AFTER.items():
        for member in summary.get(key, ()):
            lines += [*section_of(summary, member), ""]
    lines.append(f"Results: {folder}")
    if (folder / REPORT).exists():
        lines.append(f"Report:  {folder / REPORT}")
    return "\n".join(lines)


def _solute(summary: Summary, name: str) -> list[str]:
    own, rows = summary["solutes"][name], []
    mass, unit = own.get("to_kg_per_ha"), own.get("unit", "")
    lines = {
        ("solutes", name, *keys): value for keys, value in flattened(own).items() if keys[0] != "to_kg_per_ha"
    }
    lines = {path: value for path, value in lines.items() if any(summary.dimensions.get(path, ()))}
    for path, value in lines.items():
        if abs(value) > 1e-9 * max(map(abs, lines.values())):
            amount = _measure(summary, path, value).replace(" ", f" {unit or 'c'} × ", 1)
            rows.append([".".join(path), amount, f"{_number(value * mass, '.5g')} kg/ha" if mass else ""])
    span = " to ".join(_number(own[f"{end}_concentration"], ".4g") for end in ("min", "max"))
    rows.append([f"{name}, concentration", f"{span} {unit}", ""])
    rows.append([f"{name}, balance", f"{_number(own['balance_error'], '.1e')} unexplained", ""])
    return aligned(rows)


def _seasons(summary: Summary) -> list[str]:
    ratios = [key for key in next(iter(summary["seasons"].values())) if key.startswith("relative_")]
    rows = [["season", "planting", "harvest", *(key.replace("_", " ") for key in ratios)]]
    for name, season in summary["seasons"].items():
        when = (
            season.get(f"{key}_date") or _measure(summary, ("seasons", name, key), season[key])
            for key in ("planting", "harvest")
        )
        rows.append([name, *when, *(_number(season[key], ".3f") for key in ratios)])
    return aligned(rows)


def _observations(summary: Summary) -> list[str]:
    rows = [["observations", "count", "rmse", "bias", "nse", ""]]

    def cells(name: str, own: dict[str, Any]) -> list[str]:
        errors = (_measure(summary, ("observations", name, key), own[key], ".3g") for key in ("rmse", "bias"))
        return [f"{own['count']:,}", *errors, _number(own["nse"], ".3f")]

    for name, one in summary["observations"].items():
        unused = {"skipped": "empty", "outside": "outside the run"}
        remark = ", ".join(f"{one[key]:,} {words}" for key, words in unused.items() if one[key])
        rows.append([name + " (log10)" * ("scale" in one), *cells(name, one), remark and f"({remark})"])
        rows += [[f"  {place}", *cells(name, own), ""] for place, own in one.get("places", {}).items()]
    return aligned(rows)


def _comparison(summary: Summary) -> list[str]:
    rows = [["", "transpiration", "difference", "capture radius"]]
    caveats = [
        "The published solution does not converge to the full problem; docs/theory/asymptotics.md says why."
    ]
    found = summary["asymptotic"] or {}
    solutions = [
        ("finite elements", summary),
        *((words, found.get(key)) for key, words in _SOLUTIONS.items()),
    ]
    for title, solution in solutions:
        if solution:
            flow, radius = (_measure(summary, (key,), solution.get(key)) for key in _COMPARED)
            rows.append(
                [
                    title,
                    flow,
                    "" if solution is summary else _number(solution.get("difference"), "+.2%"),
                    radius,
                ]
            )
            caveats += solution.get("caveats") or []
    notes = [
        textwrap.fill(caveat, 100, initial_indent="  * ", subsequent_indent="    ")
        for caveat in dict.fromkeys(caveats)
    ]
    return [*aligned(rows), "", *notes]


_BEFORE = {"seasons": _seasons, "observations": _observations, "asymptotic": _comparison}
_AFTER = {"solutes": _solute}
"""Keys of a summary that have a table of their own, or one for each member. Any other is listed as it is."""


def _measure(summary: Summary, keys: tuple[str, ...], value: Any, form: str = ".6g") -> str:
    dimension = summary.dimensions.get(keys, NONE)
    unit = (
        unit_label(dimension, **summary["units"]) if any(dimension) or isinstance(dimension, Degrees) else ""
    )
    if isinstance(dimension, Amount) and not any(dimension):
        unit = summary[keys[0]].get("unit", "")
    return _number(value, form) + f" {unit.replace('degC', '°C')}" * bool(unit and value is not None)


def _number(value: Any, form: str = ".6g") -> str:
    if isinstance(value, list):
        return ", ".join(map(_number, value)) or "none"
    return "none" if value is None else format(value, form) if isinstance(value, float) else str(value)


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) + 3 for column in zip(*rows, strict=True)]
    return [f"  {''.join(map(str.ljust, row, widths))}".rstrip() for row in rows]


def describe_sweep(table: Table, folder: Path) -> str:
    failed = [row for row in range(table.rows) if table["status"][row] != "complete"]
    lines = [f"{table.rows - len(failed):,} of {table.rows:,} runs are complete."]
    lines += [
        f"  run {table['run'][row]} {table['status'][row]}: {table['message'][row]}" for row in failed[:10]
    ]
    lines += ["  and more, which the table lists"] * (len(failed) > 10)
    if warned := sum(map(bool, table["warnings"])):
        have = "has" if warned == 1 else "have"
        lines.append(f"{warned:,} of {table.rows:,} runs {have} warnings, which the table lists.")
    lines.append(f"Table: {folder / 'sweep.csv'}")
    if (folder / "sweep.png").exists():
        lines.append(f"Plot:  {folder / 'sweep.png'}")
    return "\n".join(lines)


def describe_job(result: Any, path: Path) -> str:
    """Of a map, a sensitivity analysis or an ensemble."""
    summary, units = result.summary, Units(**result.summary["units"])
    numbers = {keys: value for keys, value in flattened(summary).items() if isinstance(value, float)}

    def unit(keys: tuple[str, ...]) -> str:
        return f" {units.label(summary.dimensions[keys])}" * any(summary.dimensions[keys])

    if summary["command"] == "map":
        first = (
            f"{summary['cells']:,} cells, {summary['skipped_cells']:,} skipped and "
            f"{summary['failed_cells']:,} failed."
        )
        first += " Means over their area:"
        rows = {".".join(keys): f"{value:.6g}{unit(keys)}" for keys, value in numbers.items() if value}
    else:
        first, rows = f"{summary['runs']:,} runs, of which {summary['failed_runs']:,} failed.", {}
        for keys, value in numbers.items():
            if keys[-1] == "p50" and numbers[(*keys[:-1], "sd")] > 1e-5 * abs(value) + 1e-10:
                low, high = (numbers[(*keys[:-1], end)] for end in ("p05", "p95"))
                rows[".".join(keys[1:-1])] = f"{value:.4g}{unit(keys)}, and 90% from {low:.4g} to {high:.4g}"
            elif keys[0] == "sensitivity" and keys[-1] in ("total", "mu_star"):
                before = rows.get(output := ".".join(keys[1:-2]))
                rows[output] = f"{before}, " * bool(before) + f"{keys[-2]} {round(value, 4):.2g}{unit(keys)}"
            elif keys[0] == "prediction":
                rows[".".join(keys)] = f"{value:.0%}"
    width = max(map(len, rows), default=0)
    return "\n".join(
        [first, "", *(f"  {name:{width}}   {text}" for name, text in rows.items()), "", f"Results: {path}"]
    )
