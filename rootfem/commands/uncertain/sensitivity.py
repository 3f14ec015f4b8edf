"""Which uncertain keys matter: Sobol's indices or Morris's screening, by SALib.

With Sobol's method, `sensitivity.OUTPUT.KEY` has `first`, the share of the output's variance that the key
causes alone, and `total`, that with its interactions. Each has a 95% interval from resampling, as
`first_lower` and `first_upper`. It takes samples × (keys + 2) runs.

With Morris's it has `mu_star`, the mean size of the change over the key's range, with its interval, the mean
change `mu`, and `sigma`, their spread. A key without bounds ranges over its central 95%. It takes samples ×
(keys + 1) runs. `sensitivity.csv` has the same. A sample in which any run fails is left out whole.
"""

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from rootfem.case import CaseLike
from rootfem.commands.members import MAX_RUNS
from rootfem.commands.uncertain.study import Study, whole_number
from rootfem.errors import InputError, check_choice
from rootfem.models.run.result import Result
from rootfem.tabular import NONE, Array, Summary, Table

_SAMPLES = {"sobol": 256, "morris": 20}
_LEVELS = 4
_WIDEST = {"sobol": 0.2, "morris": 0.4}
"""Half of an interval may be this share of the variance, or of the largest effect."""


def sensitivity(
    case: CaseLike,
    out: str | os.PathLike[str] | None = None,
    *,
    method: str = "sobol",
    samples: int | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    report: bool = True,
    resume: bool = False,
    overwrite: bool = False,
    workers: Any = None,
    comm: Any = None,
) -> Result:
    """Do what `rootfem sensitivity` does, and return its result as `load` gives it.

    Args:
        case: A case file or a dict with an [uncertain] table, or the folder of a fit.
        out: The folder, by default ./NAME-sensitivity.
        method: "sobol" for the shares of the variance, or "morris" for a cheaper screening.
        samples: By default 256 for Sobol's method, best a power of 2, and 20 for Morris's.
        seed: The seed of the samples.
        overrides: Changes to the case by dotted key, such as {"soil.n": 1.4}. None removes a key.
        report: Whether to write report.html and its figures.
        resume: Whether to solve only the runs that are not yet complete, also after asking for more.
        overwrite: Whether to replace an earlier result.
        workers: A number of processes, or a Dask client or its scheduler's address. By default a long job
            takes all cores.
        comm: The MPI communicator, by default COMM_WORLD.
    """
    check_choice("method", method, _SAMPLES)
    count = whole_number("samples", _SAMPLES[method] if samples is None else samples, 4)
    study = Study(case, overrides, seed, comm)
    keys = study.inputs.keys
    if count * (len(keys) + 2) > MAX_RUNS:
        raise InputError("samples", f"gives {count * (len(keys) + 2):,} runs, and the limit is {MAX_RUNS:,}.")
    if study.inputs.is_fitted and len(keys) > 1:
        study.warnings.append(
            "The indices take the fitted keys as independent, and leave out their correlations."
        )
    problem = {"num_vars": len(keys), "names": [one.key for one in keys], "bounds": [[0.0, 1.0]] * len(keys)}
    shares = _design(method, problem, count, study.seed)
    margins = np.array(
        [0.025 * (method == "morris" and (study.inputs.is_fitted or not one.is_bounded)) for one in keys]
    )

    def conclude(summary: Summary) -> dict[str, Table]:
        rows, unsure = [], []
        summary["method"] = method
        for output, (values, dimension) in study.outputs.items():
            whole = np.isfinite(values).reshape(count, -1).all(axis=1).repeat(len(values) // count)
            if whole.sum() < 4 * len(values) // count or not study.varies(output):
                continue
            found, doubt = _analysis(method, problem, shares[whole], values[whole], study.seed)
            unsure += [output] * (doubt > _WIDEST[method])
            scale = 1.0 if method == "sobol" else study.first.units.factor(dimension)
            for k, one in enumerate(keys):
                rows.append({"output": output, "key": one.key} | {n: v[k] / scale for n, v in found.items()})
                for name, numbers in found.items():
                    path = "sensitivity", *output.split("."), one.key, name
                    summary.put(path, float(numbers[k]), NONE if method == "sobol" else dimension)
        if unsure:
            summary["warnings"].append(
                f"The intervals are wide for {', '.join(unsure[:4])}{' and more' * (len(unsure) > 4)}. These "
                "need "
                f"more runs: add --samples {4 * count} --resume."
            )
        if not rows:
            summary["warnings"].append("No output changes with the uncertain keys.")
        return {
            "sensitivity": Table(
                {name: ([row[name] for row in rows], NONE) for name in (rows[0] if rows else ())}
            )
        }

    values = study.inputs.independent(margins + (1 - 2 * margins) * shares)
    return study.solve(
        "sensitivity",
        values,
        conclude,
        out=out,
        report=report,
        resume=resume,
        overwrite=overwrite,
        workers=workers,
    )


def _design(method: str, problem: dict[str, Any], count: int, seed: int) -> Array:
    """Quantiles of the keys, with the runs of each sample together."""
    from SALib.sample import morris, sobol

    with warnings.catch_warnings(action="ignore"):  # of a count that is no power of 2
        if method == "sobol":
            return sobol.sample(problem, count, calc_second_order=False, seed=seed + 1)
        return morris.sample(problem, count, _LEVELS, seed=seed + 1)  # SALib takes a seed of 0 for none


def _analysis(
    method: str, problem: dict[str, Any], shares: Array, values: Array, seed: int
) -> tuple[dict[str, Array], float]:
    """The numbers for each key, and the widest half of an interval as a share."""
    from SALib.analyze import morris, sobol

    with warnings.catch_warnings(action="ignore"):
        if method == "sobol":
            found = sobol.analyze(problem, values, calc_second_order=False, seed=seed + 1)
            names, numbers, whole = {"first": "S1", "total": "ST"}, {}, 1.0
        else:
            found = morris.analyze(problem, shares, values, num_levels=_LEVELS, seed=seed + 1)
            names, whole = {"mu_star": "mu_star"}, float(np.max(found["mu_star"]))
            numbers = {name: np.asarray(found[name], float) for name in ("mu", "sigma")}
    indices, widest = dict[str, Array](), 0.0
    for name, own in names.items():
        value, reach = np.asarray(found[own], float), np.asarray(found[f"{own}_conf"], float)
        indices |= {name: value, f"{name}_lower": value - reach, f"{name}_upper": value + reach}
        widest = max(widest, float(reach.max()) / (whole or 1.0))
    return indices | numbers, widest
