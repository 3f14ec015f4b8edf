"""How far the results spread when the uncertain keys do.

`ensemble.OUTPUT` in the summary has the `mean`, the `sd`, and the percentiles `p05`, `p50` and `p95`.
`ensemble.csv` has those three for every column of the series, at 201 even times, as `NAME.p05`.

These bands cover the keys alone. For each set of observations, `prediction-NAME.csv` also has the band that
should hold 95% of measurements, from `lower` to `upper`. It adds their error: `sigma`, which after a fit is
scaled to the residuals. `prediction.NAME.coverage` is the share that it does hold, and `left_out_coverage`
that among those which the fit did not see. Errors are taken as independent, and the model as right.
"""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.case import CaseLike
from rootfem.commands.fit.targets import Targets
from rootfem.commands.uncertain.study import Study, whole_number
from rootfem.errors import quietly
from rootfem.models.run.result import Result
from rootfem.tabular import TIME, Array, Summary, Table

_PERCENTILES = {"p05": 5, "p50": 50, "p95": 95}
_TIMES, _DRAWS = 200, 4000
_MOST_DOUBT = 0.1
"""A percentile's standard error may be this share of the range from p05 to p95."""


def ensemble(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int = 256,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    workers: Any = None,
    comm: Any = None,
) -> Result:
    """Do what `rootfem ensemble` does, and return its result as `load` gives it, in the case's units.

    Args:
        case: A case file or a dict with an [uncertain] table, or the folder of a fit.
        out: The folder, by default ./NAME-ensemble.
        runs: The number of members.
        seed: The seed of their values.
        overrides: Changes to the case by dotted key, such as {"soil.n": 1.4}. None removes a key.
        report: Whether to write report.html and its figures.
        resume: Whether to solve only the runs that are not yet complete, also after asking for more.
        overwrite: Whether to replace an earlier result.
        workers: A number of processes, or a Dask client or its scheduler's address. By default a long job
            takes all cores.
        comm: The MPI communicator, by default COMM_WORLD.
    """
    count, study = whole_number("runs", runs, 4), Study(case, overrides, seed, comm)
    times = _times(study.first.until)

    def conclude(summary: Summary) -> dict[str, Table]:
        random, unsure = np.random.default_rng(study.seed), []
        for output, (values, dimension) in study.outputs.items():
            values = values[np.isfinite(values)]
            found = dict(zip(_PERCENTILES, np.percentile(values, list(_PERCENTILES.values())), strict=True))
            for name, value in {
                "mean": values.mean(),
                "sd": values.std(ddof=len(values) > 1),
                **found,
            }.items():
                summary.put(("ensemble", *output.split("."), name), float(value), dimension)
            doubt = (
                np.percentile(random.choice(values, (100, len(values))), [5, 95], axis=1).std(axis=1).max()
            )
            if study.varies(output) and (
                len(values) < 40 or doubt > _MOST_DOUBT * (found["p95"] - found["p05"]) > 0
            ):
                unsure.append(output)
        if unsure:
            summary["warnings"].append(
                f"The percentiles of {', '.join(unsure[:4])}{' and more' * (len(unsure) > 4)} are rough. "
                "These "
                f"need more runs: add --runs {max(4 * count, 256)} --resume."
            )
        if study.start:
            summary["start"] = study.start.isoformat()
        return {"ensemble": _bands(study, times)} | _predictions(study, summary, random)

    values = study.inputs.draw(count, study.seed)
    return study.solve(
        "ensemble",
        values,
        conclude,
        times.tolist(),
        out=out,
        report=report,
        resume=resume,
        overwrite=overwrite,
        workers=workers,
    )


def _times(until: float | None) -> Array:
    """Whole days in a long run, where the steps end anyway."""
    if until is None:
        return np.empty(0)
    even = np.linspace(0, until, _TIMES + 1)
    return np.unique(np.r_[even[:-1].round(), until]) if until >= _TIMES / 2 else even


def _bands(study: Study, times: Array) -> Table:
    members = [one.series for one in study.outcomes if one.status == "complete"]
    columns: dict[str, Any] = {"time": (times, TIME)} if len(times) else {}
    for name, (_, dimension) in members[0].items():
        values = np.array([one[name][0] for one in members if name in one], float)
        columns |= {
            f"{name}.{key}": (np.percentile(values, at, axis=0), dimension)
            for key, at in _PERCENTILES.items()
        }
    return Table(columns)


def _predictions(study: Study, summary: Summary, random: Any) -> dict[str, Table]:
    from mpi4py import MPI

    first, inputs, found = study.first, study.inputs, {}
    if not dict(first.schema).get("observations"):
        return {}
    with quietly(), first.own_terms():
        tables = first.make(MPI.COMM_SELF).compare(first.until, first.outputs).tables
        targets = Targets(tables, {}, inputs.left_out)
    for name, table in tables.items():
        rows, dimension = targets.rows[name], table.dimensions["measured"]
        if not inputs.is_fitted and not np.isfinite(table.get("sigma", [np.nan])).all():
            summary["warnings"].append(f"observations.{name} has no sigma, so it gets no band of prediction.")
            continue
        simulated = np.array(
            [one.simulated[name] for one in study.outcomes if one.status == "complete"], float
        )
        members = np.arange(max(_DRAWS, len(simulated))) % len(simulated)
        noise = random.standard_t(min(inputs.freedom, 1e6), len(members)) * inputs.error_scale
        pairs = zip(simulated.T, targets.sigma[rows], strict=True)
        lower, upper = np.reshape(
            [np.percentile(one[members] + sigma * noise, [2.5, 97.5]) for one, sigma in pairs], (-1, 2)
        ).T
        held, known = (lower <= table["measured"]) & (table["measured"] <= upper), np.isfinite(lower)
        for key, chosen in ("coverage", known), ("left_out_coverage", known & ~targets.used[rows]):
            if chosen.any():
                summary.put(("prediction", name, key), float(held[chosen].mean()))
        bands = {key: np.percentile(simulated, at, axis=0) for key, at in _PERCENTILES.items()}
        given = {
            key: (table[key], table.dimensions[key]) for key in ("time", "place", "measured") if key in table
        }
        numbers = bands | {"lower": lower, "upper": upper}
        found[f"prediction-{name}"] = Table(
            given | {key: (values, dimension) for key, values in numbers.items()}
        )
    return found
