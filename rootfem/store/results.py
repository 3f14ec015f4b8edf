"""Results that last: store one whole, and load any without solving or importing DOLFINx.

Everything is in the case's units, but that the report of soil under weather gives its water in mm.
Amounts of water are a length in a column, an area in a slab, and a volume in a cylinder or box.

- `summary.json`: the totals and the state at the end. What never happened is null.
- `series.csv`: amounts so far, rates and probes, at each record of the forcing, each output time and, with
  dates, each midnight.
- `totals_by_day.csv`, `totals_by_month.csv`, `totals_by_year.csv`: the amounts of each period, if the run has
  dates.
- `moisture.csv`: for a column under weather: the water content and any solutes at 41 depths and up to 1,000
  times, to five decimals. The report's depth-time map is drawn from it.
- `profiles.csv`, and a model's other tables: the rows of all output times.
- `soil.pvd`, `roots.pvd`, `fields/`: the fields at the output times. Open the `.pvd` in ParaView. z points
  up, and a 2-D mesh lies in the x-z plane.
- `roots.rsml`: a root system, with its last results along it.
- `report.html`, `figures/`: one self-contained page, and its figures as PNG.
- `case.toml`, `inputs/`: the case as resolved, with `--set` applied, textures spelled out and its files
  copied. `rootfem run DIR` runs it again.
- `manifest.json`: which files are rootfem's, their checksums, the dimensions of the results and the lines of
  their balance. `load` needs it.
- `checkpoint.npz`: only while a run is unfinished.

The tables are UTF-8 with commas, with the unit in each heading, as in `transpiration (cm)`. A missing number
is an empty cell. Text that a spreadsheet would take for a formula has an apostrophe before it.

Every summary has these keys, beside its model's own.

- `format` and `version`: those of the result, which is 1, and of rootfem. A newer format is refused.
- `model`, `units`: as in the case.
- `status`: `complete`, `failed` (with a `message`), `interrupted` or `running`.
- `balance_error`: the water that is unexplained, over all the water moved.
- `error_estimate`: the estimated relative error of the totals; null until the run ends.
- `refinement`: only if the run refined itself: the number of `meshes`, the steps' last `tolerance`, and the
  `first_unknowns` and `first_estimate`.
- `unknowns`, `newton_iterations`, `solve_seconds`: the size and cost of the solve.
- `left_out`: only if the case has this key: what an import could not carry over.
- `warnings`: a list of texts: what was doubtful in the case, its files, the mesh or the result. The report
  begins with them, and a resumed run keeps them. A result that was stored without the key loads with an empty
  list.
"""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.files.units import Units
from rootfem.files.writing import replacing
from rootfem.models.run.calendar import MOST_MIDNIGHTS, dates_of
from rootfem.models.run.result import Result, spread_out
from rootfem.store import csvfile, rsml, vtu
from rootfem.store.folder import MANIFEST, SUMMARY, Folder, read_json, read_manifest
from rootfem.store.migrations import amounts_of, balance_of
from rootfem.store.writer import Writer, file_names
from rootfem.tabular import NONE, TIME, Amount, Grid, Line, Summary, Table, Water, flattened
from rootfem.totals import PERIODS, totals

REPORT = "report.html"


def load(folder: str | os.PathLike[str]) -> Result:
    """Read a stored result without solving, in the units that `summary["units"]` names.

    It has no DOLFINx `fields`, but `grids()` reads the last snapshot as plain arrays. A sweep has its table
    in `tables["sweep"]`.

    Args:
        folder: The result folder.
    """
    path = Path(folder)
    if not (path / MANIFEST).is_file():
        raise InputError(str(path), "is not a rootfem result folder." if path.exists() else "does not exist.")
    manifest = read_manifest(path)
    if "sweep" in manifest or "sweep" in manifest["tables"]:
        return _load_sweep(path, manifest)
    summary = load_summary(path, manifest)
    tables = {
        name: csvfile.read_table(path / f"{name}.csv", known) for name, known in manifest["tables"].items()
    }
    tables = {name: _dated(table, summary) for name, table in tables.items()}
    series = _with_amounts(tables.pop("series", Table()), manifest)
    return Result(
        summary,
        series,
        tables,
        grids=partial(_last_grids, path.absolute()),
        snapshots=partial(_snapshots, path.absolute()),
    )


def _with_amounts(series: Table, manifest: dict[str, Any]) -> Table:
    """The series, with the columns marked that add up over time."""
    kinds = manifest["amounts"] if "amounts" in manifest else amounts_of(series)
    for name in kinds.keys() & series.keys():
        series.dimensions[name] = (Water if kinds[name] == "water" else Amount)(series.dimensions[name])
    return series


def _dated(table: Table, summary: Summary) -> Table:
    """A run that an earlier version began has dates in its summary alone."""
    if "start" not in summary or "time" not in table or "date" in table:
        return table
    days = table["time"] * Units(**summary["units"]).factor(TIME)
    dates = dates_of(days, datetime.fromisoformat(summary["start"]))
    columns = {name: (table[name], dimension) for name, dimension in table.dimensions.items()}
    return Table({"time": columns["time"], "date": (dates, NONE)} | columns)


def write_totals(writer: Writer, summary: Summary) -> None:
    """Add the totals by day, month and year to the series that a dated run has written."""
    folder = writer.folder
    if "start" not in summary or not (columns := folder.manifest["tables"].get("series")):
        return
    writer.flush()
    series = csvfile.read_table(
        folder.path / "series.csv", columns, _midnights if "date" in columns else iter
    )
    series = _dated(
        series, Summary(summary | {"units": {"length": writer.units.length, "time": writer.units.time}})
    )
    series = _with_amounts(series, folder.manifest)
    days = np.ptp(series["date"]) / np.timedelta64(1, "D")
    for period in list(PERIODS)[1 if days > MOST_MIDNIGHTS else 0 :]:
        table = totals(series, period, 1 / writer.units.factor(TIME))
        known = csvfile.columns_of(table)
        text = csvfile.header(known, writer.units.label) + csvfile.rows(table, known, lambda dimension: 1.0)
        with replacing(folder.claim(f"totals_by_{period}.csv")) as file:
            file.write(text.encode())


def _midnights(lines: Iterable[str]) -> Iterator[str]:
    """The first and last lines of a series, and those at which a day ends."""
    held = None
    for count, line in enumerate(lines):
        held = line if count and " 00:00:00" not in line else None
        if held is None:
            yield line
    if held is not None:
        yield held


def _load_sweep(path: Path, manifest: dict[str, Any]) -> Result:
    if (columns := manifest["tables"].get("sweep")) is None:
        raise InputError(str(path), "has no sweep.csv: it is under way, or stopped early and can be resumed.")
    table = csvfile.read_table(path / "sweep.csv", columns)
    said = (text for texts in table.get("warnings", ()) for text in str(texts).split(" | ") if text)
    summary = {
        "format": manifest["format"],
        "units": csvfile.read_units(path / "sweep.csv", columns),
        "status": "interrupted" if "not run" in table["status"] else "complete",
        "warnings": list(dict.fromkeys(said)),
    }
    return Result(Summary(summary), tables={"sweep": table})


def load_summary(path: Path, manifest: dict[str, Any]) -> Summary:
    if not (path / SUMMARY).exists():
        raise InputError(
            str(path), "has no summary.json: its run is under way, or stopped early and can be resumed."
        )
    summary = Summary(read_json(path / SUMMARY))
    summary.setdefault("warnings", [])  # the first release stored none
    summary.dimensions = dict.fromkeys(flattened(summary), NONE)
    summary.dimensions |= {tuple(keys): (d[0], d[1]) for keys, d in manifest["summary"]}
    balance = manifest["balance"] if "balance" in manifest else balance_of(summary)
    summary.balance = [Line(tuple(path), label, gain) for path, label, gain in balance["lines"]]
    summary.remark = balance["remark"]
    return summary


def _last_grids(path: Path) -> dict[str, Grid]:
    folder, grids = Folder(path), {}
    for name, known in folder.manifest["grids"].items():
        snapshots = folder.snapshots(name)
        if not snapshots:
            raise InputError(str(path / "fields"), f"has no {name} files.")
        try:
            grids[name] = vtu.read_vtu(path / snapshots[-1], known)
        except Exception:  # the errors of meshio and of its decoders
            raise InputError(str(path / snapshots[-1]), "is damaged.") from None
    return grids


def _snapshots(path: Path) -> dict[float, Grid]:
    """Any that have been deleted or damaged are passed over."""
    folder, found = Folder(path), {}
    known = folder.manifest["grids"].get("soil")
    if not known or known["coordinates"] != 2 or not (path / "soil.pvd").is_file():
        return {}
    own = set(folder.snapshots("soil"))
    for time, file in spread_out([entry for entry in vtu.read_pvd(path / "soil.pvd") if entry[1] in own]):
        with suppress(Exception):  # the errors of meshio and of its decoders
            found[time] = vtu.read_vtu(path / file, known)
    return found


def result_files(tables: Iterable[str], grids: Collection[str], dated: bool, report: bool) -> list[str]:
    """The files of a result with these tables and grids, to be checked before any is written."""
    totals = [f"totals_by_{period}" for period in PERIODS] * dated
    names = [SUMMARY, *file_names(["series", *tables, *totals], grids)]
    return names + [rsml.FILE] * ("roots" in grids) + [REPORT] * report


def store(writer: Writer, result: Result, grids: dict[str, Grid]) -> Summary:
    """Write a whole result at once."""
    for name, table in {"series": result.series, **result.tables}.items():
        writer.add_rows(name, table)
    times = list(result.series.get("time", [])[-1:])
    for time, grid in list(result.snapshots().items())[:-1]:
        writer.add_grids(time, {"soil": grid})
    writer.add_grids(float(times[0]) if times else 0.0, grids)
    summary = result.summary
    write_totals(writer, summary)
    return writer.write_summary(summary, summary.get("status", "complete"), summary.get("message"))
