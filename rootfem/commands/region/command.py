"""Runs a case in every cell of a grid."""

import os
import warnings
from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.case import Case, CaseLike, read_source
from rootfem.case.overrides import overridden
from rootfem.commands.job import Job
from rootfem.commands.outcomes import Sweep
from rootfem.commands.region.cells import CellRun, Cells
from rootfem.commands.region.maps import MAPS, Region
from rootfem.commands.run import world
from rootfem.errors import InputError, SolverError
from rootfem.files.writing import partial_path
from rootfem.models.run.result import Result
from rootfem.parallel import on_all
from rootfem.store.results import REPORT
from rootfem.tabular import Array


def run_map(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    workers: Any = None,
    comm: Any = None,
) -> Result:
    """Do what `rootfem map` does, and return the region's means as `load` gives them, in the case's units.

    The maps themselves are in the folder's maps.nc. A cell that fails is counted, and loses no other.

    Args:
        case: A case file or a dict, whose weather is in NetCDF, or which has a [map] table.
        out: The folder, by default ./NAME-map.
        overrides: Changes to the case by dotted key, such as {"soil.n": 1.4}. None removes a key.
        report: Whether to write report.html and its figures.
        resume: Whether to solve only the cells that are not yet complete.
        overwrite: Whether to replace an earlier result.
        workers: A number of processes, or a Dask client or its scheduler's address. By default a long job
            takes all cores.
        comm: The MPI communicator, by default COMM_WORLD.
    """
    comm = comm or world()
    source = on_all(comm, lambda: read_source(case))
    source = replace(source, data=overridden(source.data, overrides or {}))
    with closing(on_all(comm, lambda: Cells(source))) as cells:
        first, start = on_all(comm, lambda: _checked(cells))
        edges, months = _months(start, first.until)
        files = [MAPS, "totals_by_month.csv", "totals_by_year.csv", "failed.csv", *[REPORT] * report]
        others = {k: v for k, v in first.file_digests({}).items() if not k.startswith("the file weather-")}
        fingerprint = cells.fingerprint() | ({} if cells.sets_files else others)
        with Job("map", source.name, out, fingerprint, files, comm, resume, overwrite) as job:
            work = Sweep(cells.source, {}, [], traced=edges.tolist(), amounts_only=True)
            job.solve(CellRun(work), cells.tasks(), cells.most, workers)

            def conclude() -> None:
                region = Region(job, cells, edges, months)
                if (message := region.first_failure) is not None:
                    raise SolverError(f"Every cell failed. In the first: {message}")
                job.clear()
                path = job.folder.claim(MAPS)
                region.write(partial_path(path), first.units, start)
                partial_path(path).replace(path)
                job.store(region.summary(), region.tables(), first.units)

            def page(result: Result) -> Any:
                from rootfem.report.region import region_page

                return region_page(result, source.name, job.path / MAPS)

            return job.finish(conclude, page if report else None)


def _checked(cells: Cells) -> tuple[Case, Any]:
    """The case of one cell and the date of its start. What is wrong there is taken to be wrong in all."""
    from mpi4py import MPI

    first = cells.first()
    try:
        with warnings.catch_warnings(action="ignore"):  # each run gives its own
            return first, getattr(first.make(MPI.COMM_SELF), "start", None)
    except InputError as error:
        if not (cells.weather and os.path.basename(error.field).startswith("weather-")):
            raise
        raise InputError(str(cells.weather.paths[0]), f"in the table of one cell, {error.cause}") from None


def _months(start: Any, until: float | None) -> tuple[Array, Array]:
    if start is None or until is None:
        return np.empty(0), np.empty(0, "datetime64[M]")
    first = np.datetime64(start, "s")
    last = first + np.timedelta64(round(until * 86400) - 1, "s")
    months = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + np.timedelta64(1, "M"))
    return np.r_[0.0, (months[1:] - first) / np.timedelta64(1, "D"), until], months
