"""A model in time, with measurements beside it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, cast

import numpy as np

from rootfem.errors import InputError
from rootfem.models.observe.sampler import Sampler
from rootfem.models.run.model import Transient
from rootfem.models.run.run import Run
from rootfem.physics.observations import Observations, check_set_names, scores
from rootfem.processes.base import Process, RunState, find
from rootfem.scheme.accuracy import Inaccurate
from rootfem.tabular import Array, Columns, Dimension, Quantities, Table

__all__ = ["Comparison", "Observed", "scores"]

Pending = Callable[[Mapping[str, Dimension]], Observations]
"""Observations that can be read only once the dimensions of the series are known."""


@dataclass(frozen=True)
class Comparison:
    """Measured beside simulated, by the name of the observations, in cm and days."""

    tables: dict[str, Table]
    """A row for each measurement within the run: its time and place, `measured`, `simulated` and `sigma`."""
    curves: dict[str, Table]
    """`simulated` at even times."""
    step_times: Array
    warnings: list[str]


class Observed(Transient):
    """Runs as a model does, step for step, and compares it with measurements.

    The model is read after every step, and values are linear in time between steps. A rate is that at the end
    of the step. In the example "field", at noon on every third day at 5 cm, that differs from steps that land
    there by 0.001 in water content and 1.2% in head (RMS), and by 0.005 and 5% at most. A smaller `tolerance`
    or `max_step` shortens the steps. `accuracy` does not judge these values.

    A point takes the finite elements' value in the soil of its cell. In a column, a layer's mean is their
    exact integral, also across soils. In 2-D and 3-D, a mean is taken over evenly spaced points in the
    domain: 64 on a line, 24² on an area, and 10³ in a volume, weighted by radius about an axis.

    The summary gains under `observations.NAME`, for all of a set's places together:

    - `rmse` and `bias`, the root mean square and the mean of simulated less measured;
    - `nse`, the efficiency of Nash and Sutcliffe (1970), which is null if the measurements are all alike;
    - `count`, `skipped` and `outside`: how many were compared, were empty or flagged, and lay outside the
      run;
    - `places.PLACE`, with the first four for each depth or probe by itself, if there are from 2 to 50.

    The table `observations-NAME` has a row for each measurement, and `simulated-NAME` has the curves of the
    first 12 places at 401 even times.

    Args:
        model: Any model that runs in time.
        observations: The Observations, by name.
    """

    def __init__(self, model: Transient, observations: Mapping[str, Observations | Pending]) -> None:
        if not isinstance(model, Transient) or isinstance(model, Observed):
            raise InputError("model", "must be a model in time, such as Richards or Pot.")
        if not isinstance(observations, Mapping) or not observations:
            raise InputError("observations", 'must be a dict by name, such as {"probes": Observations(...)}.')
        check_set_names(observations)
        for name, one in observations.items():
            if not isinstance(one, Observations) and not callable(one):
                raise InputError(f"observations.{name}", "must be Observations, as read_observations gives.")
        self.model, self.observations = model, dict(observations)
        self.name, self.comm, self._observers = model.name, model.comm, [Observer(self.observations)]

    @property
    def start(self) -> datetime | None:
        return self.model.start

    @start.setter
    def start(self, moment: datetime | None) -> None:
        self.model.start = moment

    def __getattr__(self, name: str) -> Any:
        if name == "model":
            raise AttributeError(name)
        return getattr(self.model, name)

    def _search(self, *arguments: Any) -> Any:
        return self.model._search(*arguments)

    def compare(
        self, until: Any, outputs: Iterable[Any] | None = None, *, start: Any = None, step_times: Any = None
    ) -> Comparison:
        """Run as `run` does, but keep only the comparison, which is quicker in a loop.

        Args:
            until: The end of the run, as a time (d) or a date. A date with no hour stands for the end of that
                day.
            outputs: The times (d) or dates of profiles and fields, besides the start and the end. There are
                about ten by default.
            start: The date of time 0, for a model whose tables have none.
            step_times: The `step_times` of an earlier result (d). The run then takes the same steps and mesh,
                which makes it smooth in its parameters.
        """

        def comparison() -> Comparison:
            observer = find(state.processes, Observer)
            assert observer
            return Comparison(
                {one.name: one.table() for one in observer.samplers},
                {one.name: one.curves() for one in observer.samplers},
                state.step_times(times),
                list(state.warnings),
            )

        try:
            for attempt in self.attempts(until, outputs, start=start, step_times=step_times, history=False):
                times = []
                for state in cast(Iterator[Run], attempt):
                    times.append(state.time)
        except Inaccurate as error:
            error.result = comparison()
            raise
        return comparison()


class Observer(Process):
    """Follows each set of observations. It comes last, so it can read what all the others give."""

    def __init__(self, observations: Mapping[str, Observations | Pending]) -> None:
        self._given = observations

    def begin(self, run: RunState, restart: Mapping[str, Array] | None) -> None:
        self._restart, self.samplers = restart, list[Sampler]()

    def track(self, run: Any) -> None:
        self.samplers = self.samplers or [self._sampler(name, run) for name in self._given]
        for sampler in self.samplers:
            sampler.follow(run)
            if run.is_last:
                sampler.warn_if_in_doubt()

    def _sampler(self, name: str, run: Run) -> Sampler:
        given = self._given[name]
        if not isinstance(given, Observations):
            given = given({".".join(path): d for path, (_, d) in run.quantities().items()})
        try:
            sampler = Sampler(name, given, run, run.schedule.until)
            if self._restart is not None:
                sampler.restore(self._restart)
        except InputError as error:
            raise InputError(f"observations.{name}.{error.field}".rstrip("."), error.cause) from None
        return sampler

    def summary(self, run: RunState) -> Quantities:
        return {path: pair for sampler in self.samplers for path, pair in sampler.summary().items()}

    def lists(self, run: RunState) -> dict[str, Columns]:
        tables = {}
        for sampler in self.samplers:
            for kind, table in ("observations", sampler.table()), ("simulated", sampler.curves()):
                names = [name for name in table if name != "sigma" or not np.isnan(table[name]).all()]
                tables[f"{kind}-{sampler.name}"] = {n: (table[n], table.dimensions[n]) for n in names}
        return tables

    def checkpoint(self) -> dict[str, Array]:
        return {key: values for sampler in self.samplers for key, values in sampler.checkpoint().items()}
