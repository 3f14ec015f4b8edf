"""What a fit found, as the entries of its summary, its tables and its warnings. All is in cm and days.

- `fit.KEY` in the summary: `value`, `standard_error`, `lower` and `upper` (95%), `correlations`, `on_bound`,
  `start`, `min`, `max`, `log`.
- `fitting` in the summary: `converged`, `iterations`, `runs`, `failed_runs`, `starts`, `minima`,
  `sum_of_squares`, `degrees_of_freedom`, `error_scale` (s), `autocorrelation`.
- `fitting.scores.NAME`: the scores `before` and `after` the fit, and `left_out_before` and `left_out_after`.
  Those under `observations` cover all dates.
- `fit-NAME.csv`: each measurement, with what was simulated `before` and after, the `residual`, and whether it
  was `used`.
- `band-NAME.csv`: the fitted curves, with their 95% band.
- `starts.csv`, `iterations.csv`: where each start ended, and its way there.

A fit warns when:

- a value ends on a bound, has no effect, or has an interval that covers all its range;
- two parameters have a correlation beyond ±0.95, or the others inflate the variance of one more than
  1,000-fold;
- the starts end in different minima, the search does not converge, or runs fail;
- successive residuals at a place have a correlation over 0.5. That is usual with real data, and means that
  the intervals are too narrow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rootfem.commands.fit.members import Problem
from rootfem.commands.fit.search import Descent
from rootfem.commands.fit.targets import Targets
from rootfem.commands.fit.uncertainty import Uncertainty
from rootfem.files.units import Units
from rootfem.models.observe.observed import scores
from rootfem.tabular import NONE, TIME, Array, Dimension, Summary, Table

Columns = dict[str, tuple[Any, Dimension]]


@dataclass
class Findings:
    problem: Problem
    targets: Targets
    units: Units
    descents: list[Descent]
    before: Array
    """What was simulated at the case's own values."""
    runs: int
    failures: list[str]

    def __post_init__(self) -> None:
        self.best = min(self.descents, key=lambda descent: descent.squares)
        self.uncertainty = Uncertainty(self.best, self.targets)
        self.minima = self.uncertainty.minima(self.descents)

    def add_to(self, summary: Summary, after: Array) -> None:
        """`after` is what the fitted run simulated."""
        doubt, parameters = self.uncertainty, self.problem.parameters
        for k, p in enumerate(parameters):
            x, reach = doubt.position[k], doubt.reach[k]
            numbers = {
                "value": p.value(x),
                "standard_error": abs(p.slope(x)) * doubt.errors[k],
                "lower": p.value(x - reach) if np.isfinite(reach) else np.nan,
                "upper": p.value(x + reach) if np.isfinite(reach) else np.nan,
                "start": p.start,
                "min": p.min,
                "max": p.max,
            }
            for name, value in numbers.items():
                summary.put(("fit", p.key, name), value * self.units.factor(p.dimension), p.dimension)
            summary.put(("fit", p.key, "log"), p.log)
            if p.also:
                summary.put(("fit", p.key, "also"), list(p.also))
            summary.put(("fit", p.key, "on_bound"), doubt.on_bound[k])
            for other, correlation in zip(parameters, doubt.correlations[k], strict=True):
                summary.put(("fit", p.key, "correlations", other.key), correlation)
        effort = {
            "converged": self.best.status == "converged",
            "runs": self.runs,
            "failed_runs": len(self.failures),
            "iterations": len(self.best.path) - 1,
            "starts": len(self.descents),
            "minima": len(self.minima),
            "sum_of_squares": self.best.squares,
            "degrees_of_freedom": doubt.freedom,
            "error_scale": doubt.scale,
            "autocorrelation": self.targets.autocorrelation(after)[0],
        }
        for name, value in effort.items():
            summary.put(("fitting", name), value)
        if period := self.targets.left_out:
            for name, time in zip(("from", "to"), np.clip(period, 0, summary["time"]), strict=True):
                summary.put(("fitting", "leave_out", name), time, TIME)
        self._add_scores(summary, after)

    def _add_scores(self, summary: Summary, after: Array) -> None:
        for name, table in self.targets.tables.items():
            rows, dimension = self.targets.rows[name], table.dimensions["measured"]
            used = self.targets.used[rows]
            for prefix, part in (("", used), ("left_out_", ~used)):
                for when, simulated in (("before", self.before), ("after", after)) if part.any() else ():
                    for score, value in scores(table["measured"][part], simulated[rows][part]).items():
                        path = ("fitting", "scores", name, prefix + when, score)
                        summary.put(path, value, dimension if score in ("rmse", "bias") else NONE)

    def tables(self, after: Array) -> dict[str, Table]:
        tables, band = {}, self.uncertainty.band()
        for name, table in self.targets.tables.items():
            rows, dimension = self.targets.rows[name], table.dimensions["measured"]
            added = {"simulated": after[rows], "before": self.before[rows]}
            added["residual"] = after[rows] - table["measured"]
            used: Columns = {"used": (self.targets.used[rows].astype(int), NONE)}
            tables[f"fit-{name}"] = Table(_with(table, added, dimension) | used)
        for name, table in self.targets.curves.items():
            rows = self.targets.curve_rows[name]
            added = {"simulated": after[rows], "lower": (after - band)[rows], "upper": (after + band)[rows]}
            tables[f"band-{name}"] = Table(_with(table, added, table.dimensions["simulated"]))
        return tables | self._of_the_search()

    def _of_the_search(self) -> dict[str, Table]:
        descents = self.descents
        steps = [(n, k, *step) for n, d in enumerate(descents, 1) for k, step in enumerate(d.path)]
        start, iteration, positions, squares = zip(*steps, strict=True)
        history = {"start": start, "iteration": iteration, "sum_of_squares": squares}
        ends = {
            "start": range(1, len(descents) + 1),
            "status": [d.status for d in descents],
            "sum_of_squares": [d.squares if d.path else np.nan for d in descents],
            "iterations": [max(len(d.path) - 1, 0) for d in descents],
        }
        return {
            "starts": self._table(ends, [d.position if d.path else None for d in descents]),
            "iterations": self._table(history, positions),
        }

    def _table(self, plain: dict[str, Any], positions: Any) -> Table:
        columns: Columns = {name: (list(values), NONE) for name, values in plain.items()}
        for k, p in enumerate(self.problem.parameters):
            values = np.array([np.nan if x is None else p.value(x[k]) for x in positions])
            columns[p.key] = values * self.units.factor(p.dimension), p.dimension
        return Table(columns)

    def warnings(self, after: Array) -> Iterator[str]:
        if self.best.status != "converged":
            yield (
                f"The fit had not converged after {len(self.best.path) - 1} iterations. "
                "Raise fit.max_iterations, or fit fewer parameters."
            )
        yield from self.uncertainty.doubts(self.problem.parameters)
        if len(self.minima) > 1:
            yield (
                f"The {len(self.descents)} starts ended in {len(self.minima)} different minima. The best "
                f"has a sum of squares of {self.best.squares:.5g}, and the next {self.minima[1].squares:.5g}."
                " starts.csv has them all."
            )
        if self.descents[0].moved:
            why = self.descents[0].message
            yield f"The case could not be solved at its own values, so others were tried: {why}"
        elif self.failures:
            yield (
                f"{len(self.failures)} of the {self.runs} runs failed, and the fit went on without them, so "
                f"it may have stopped short. The first: {self.failures[0]}"
            )
        correlation, pairs = self.targets.autocorrelation(after)
        # A misfit far below sigma is the solver's own, which is always smooth.
        if correlation > max(0.5, 3 / max(pairs, 1) ** 0.5) and self.uncertainty.scale > 0.2:
            yield (
                f"Each residual resembles the one before it (autocorrelation {correlation:.2f}): the misfit "
                "is not noise, so the standard errors and the band are too narrow."
            )


def _with(table: Table, added: dict[str, Array], dimension: Dimension) -> Columns:
    own = {name: (table[name], d) for name, d in table.dimensions.items()}
    if "sigma" in table and np.isnan(table["sigma"]).all():
        del own["sigma"]
    return own | {name: (values, dimension) for name, values in added.items()}
