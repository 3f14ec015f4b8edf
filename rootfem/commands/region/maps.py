"""Gathers the cells' runs into the region's means and into maps.nc.

The summary has `cells`, which are those with data, `skipped_cells`, `failed_cells`, the distinct `runs`, and
each number of a run's summary as its mean over the area of the cells that did not fail. `balance_error` and
`error_estimate` are the largest of any cell. `totals_by_month.csv` and `totals_by_year.csv` have the means
too.

maps.nc follows the CF conventions, on the map's own grid and in the case's units. Each such number is a
variable, with _ for a dot, as in `outflow_bottom`. If the run has dates, each amount is also there as
`..._monthly` and `..._yearly`. Those are the totals of the periods, or of what the run covers of them.
`status` is 0 in a cell with no data, 1 in one that is complete, and 2 in one that failed. `failed.csv` says
why.
"""

import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from rootfem._version import __version__
from rootfem.commands.job import Job, failure_warnings
from rootfem.commands.outcomes import is_diagnostic
from rootfem.commands.region.cells import Cells
from rootfem.files.units import Units
from rootfem.tabular import NONE, TIME, Array, Dimension, Summary, Table

MAPS = "maps.nc"
_WORST = ("balance_error", "error_estimate")
_MOST_WARNINGS, _MOST_FAILURES = 10, 10_000


class Region:
    """`edges` are the days at which the run's months begin and end, and `months` their first dates."""

    def __init__(self, job: Job, cells: Cells, edges: Array, months: Array) -> None:
        self._cells, self._edges, self._months = cells, edges, months
        self._survey(job)
        self._years = np.flatnonzero(np.diff(months.astype("datetime64[Y]").astype(int), prepend=-(10**6)))
        rows = len(self.totals) + len(self.amounts) * len(months)
        with tempfile.TemporaryFile(dir=job.path) as file:
            self._values = np.memmap(file, float, "w+", shape=(max(rows, 1), len(cells.names)))
        """On the disk: each total and then each month of each amount, for each run."""
        self._values[:] = np.nan
        for name, outcome in job.outcomes():
            if outcome.status == "complete" and name in cells.names:
                totals = [outcome.outputs.get(key, (None,))[0] for key in self.totals]
                gains = [
                    np.diff(outcome.series[k][0]) if k in outcome.series else np.zeros(len(months))
                    for k in self.amounts
                ]
                self._values[:rows, cells.names[name]] = np.concatenate([np.array(totals, float), *gains])
        self._solved = np.r_[self._complete, False][cells.solved_as]
        self._areas = np.bincount(
            cells.solved_as[self._solved], cells.plane.areas()[self._solved], len(cells.names)
        )

    def _survey(self, job: Job) -> None:
        names = self._cells.names
        self.totals: dict[str, Dimension] = {}
        self.amounts: dict[str, Dimension] = {}
        self._complete, self._worst = np.zeros(len(names), bool), dict.fromkeys(_WORST, 0.0)
        self._messages, self._warnings = dict[int, str](), Counter[str]()
        for name, outcome in job.outcomes():
            if name not in names or self._complete[names[name]]:
                continue
            if outcome.status != "complete":
                if len(self._messages) < _MOST_FAILURES:
                    self._messages[names[name]] = outcome.message
                continue
            self._complete[names[name]] = True
            self._messages.pop(names[name], None)
            for key, (value, dimension) in outcome.outputs.items():
                if key.endswith(_WORST):
                    worst = key.rpartition(".")[2]
                    self._worst[worst] = max(self._worst[worst], value or 0.0)
                elif not (is_diagnostic(key) or isinstance(value, str)):
                    self.totals.setdefault(key, dimension)
            self.amounts |= {key: dimension for key, (_, dimension) in outcome.series.items()}
            self._warnings.update(
                w for w in outcome.warnings if w in self._warnings or len(self._warnings) < 1000
            )

    @property
    def first_failure(self) -> str | None:
        """If no cell is complete."""
        return None if self._complete.any() else next(iter(self._messages.values()), "")

    def _mean(self, values: Array) -> float:
        known = np.isfinite(values)
        return float(values[known] @ self._areas[known] / self._areas[known].sum()) if known.any() else np.nan

    def _monthly(self, amount: int) -> Array:
        start = len(self.totals) + amount * len(self._months)
        return self._values[start : start + len(self._months)]

    def summary(self) -> Summary:
        count, failed = int((self._cells.solved_as >= 0).sum()), int(self._failed.sum())
        summary = Summary(
            {"cells": count, "skipped_cells": self._cells.plane.size - count, "failed_cells": failed}
        )
        summary["runs"] = len(self._cells.names)
        for (key, dimension), values in zip(self.totals.items(), self._values, strict=False):
            summary.put(tuple(key.split(".")), self._mean(values), dimension)
        said = [f"In {n:,} of the runs: {text}" for text, n in self._warnings.most_common(_MOST_WARNINGS)]
        summary |= self._worst
        summary["warnings"] = failure_warnings(list(self._messages.values()), failed, count, "cells") + said
        return summary

    @property
    def _failed(self) -> Array:
        return (self._cells.solved_as >= 0) & ~self._solved

    def tables(self) -> dict[str, Table]:
        tables, plane = {}, self._cells.plane
        means = {key: np.array(list(map(self._mean, self._monthly(k)))) for k, key in enumerate(self.amounts)}
        for period, firsts in ("month", np.arange(len(self._months))), ("year", self._years):
            if len(firsts):
                sums = {
                    key: (np.add.reduceat(values, firsts), self.amounts[key]) for key, values in means.items()
                }
                dates = (
                    self._months[firsts].astype(f"datetime64[{period[0].upper()}]").astype("datetime64[D]")
                )
                length = np.add.reduceat(np.diff(self._edges), firsts)
                tables[f"totals_by_{period}"] = Table(
                    {"date": (dates, NONE), "duration": (length, TIME)} | sums
                )
        if len(failed := np.flatnonzero(self._failed)[:_MOST_FAILURES]):
            j, i = np.divmod(failed, len(plane.x))
            messages = [self._messages.get(run, "") for run in self._cells.solved_as[failed].tolist()]
            tables["failed"] = Table(
                {"x": (plane.x[i], NONE), "y": (plane.y[j], NONE), "message": (messages, NONE)}
            )
        return tables

    def write(self, path: Path, units: Units, start: Any) -> None:
        import netCDF4

        plane, solved_as = self._cells.plane, self._cells.solved_as
        file: Any
        with netCDF4.Dataset(path, "w") as file:
            file.setncatts({"Conventions": "CF-1.8", "source": f"rootfem {__version__}", "format": 1})
            located = _write_plane(file, plane)
            for period, firsts in ("month", np.arange(len(self._months))), ("year", self._years):
                if len(firsts):
                    _write_time(file, period, self._edges[np.r_[firsts, -1]], start)

            def add(key: str, suffix: str, period: tuple[str, ...], dimension: Dimension, rows: Any) -> None:
                name = re.sub(r"\W", "_", key) + suffix
                while name in file.variables:
                    name += "_"
                chunks = (1,) * len(period) + plane.shape
                variable = file.createVariable(
                    name, "f4", period + plane.dimensions, "zlib", 1, fill_value=np.nan, chunksizes=chunks
                )
                variable.set_var_chunk_cache(size=1)
                unit = " ".join(
                    f"{u}{p}" if p != 1 else u
                    for u, p in zip((units.length, units.time), dimension, strict=True)
                    if p
                )
                variable.setncatts(
                    located
                    | {
                        "long_name": key,
                        "units": unit or (units.label(dimension) if type(dimension) is not tuple else "1"),
                    }
                )
                if period:
                    variable.cell_methods = f"{period[0]}: sum"
                for k, row in enumerate(rows):
                    variable[k if period else ...] = (
                        np.r_[row, np.nan][solved_as] / units.factor(dimension)
                    ).reshape(plane.shape)

            for (key, dimension), values in zip(self.totals.items(), self._values, strict=False):
                add(key, "", (), dimension, [values])
            for k, (key, dimension) in enumerate(self.amounts.items()):
                add(key, "_monthly", ("month",), dimension, self._monthly(k))
                years = np.split(self._monthly(k), self._years[1:])
                add(key, "_yearly", ("year",), dimension, (year.sum(axis=0) for year in years))
            status = file.createVariable("status", "i1", plane.dimensions, "zlib")
            status.setncatts(
                located | {"flag_values": np.int8([0, 1, 2]), "flag_meanings": "no_data complete failed"}
            )
            status[:] = (self._solved + 2 * self._failed).reshape(plane.shape)


def _write_plane(file: Any, plane: Any) -> dict[str, str]:
    """Returns the attributes that tie a variable to it."""
    for name, size in zip(plane.dimensions, plane.shape, strict=True):
        file.createDimension(name, size)
    for name, (dimensions, values, attributes) in plane.coordinates.items():
        variable = file.createVariable(name, values.dtype if dimensions else "i4", dimensions)
        variable.setncatts({key: value for key, value in attributes.items() if not key.startswith("_")})
        variable[...] = values if dimensions else 0
    for name, axis in zip(plane.dimensions, "YX", strict=True):
        file[name].axis = axis
    named = {
        key: " ".join(
            name for name, (dimensions, *_) in plane.coordinates.items() if len(dimensions) == count
        )
        for key, count in (("grid_mapping", 0), ("coordinates", 2))
    }
    return {key: names for key, names in named.items() if names}


def _write_time(file: Any, name: str, edges: Array, start: Any) -> None:
    if "bounds" not in file.dimensions:
        file.createDimension("bounds", 2)
    file.createDimension(name, len(edges) - 1)
    time = file.createVariable(name, "f8", (name,))
    time.setncatts({"standard_name": "time", "axis": "T", "units": f"days since {start:%Y-%m-%d %H:%M:%S}"})
    time.setncatts({"calendar": "proleptic_gregorian", "bounds": f"{name}_bounds"})
    time[:] = edges[:-1]
    file.createVariable(f"{name}_bounds", "f8", (name, "bounds"))[:] = np.c_[edges[:-1], edges[1:]]
