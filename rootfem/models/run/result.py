"""What a run gives: a State after each step, and a Result at the end."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import Any, Protocol, Self

import numpy as np

from rootfem import export
from rootfem.errors import InputError, check_choice
from rootfem.files.units import Units
from rootfem.tabular import TIME, Array, Grid, Summary, Table
from rootfem.totals import totals

MAX_OUTPUTS = 100_000
_SNAPSHOTS = 6


def spread_out[T](outputs: Sequence[T]) -> list[T]:
    """Those that a result keeps a snapshot of."""
    chosen = np.linspace(0, len(outputs) - 1, min(_SNAPSHOTS, len(outputs))).round().astype(int)
    return [outputs[k] for k in chosen.tolist()]


@dataclass(repr=False)
class Result:
    """The outcome of any model. All of it is the same on every rank, but `fields` and `grids`."""

    summary: Summary
    """The totals and the state at the end, as a nested dict. Its `warnings` is empty if there are none."""
    series: Table = field(default_factory=Table)
    """One row for each record of the forcing, output time and dated midnight: amounts so far, and rates."""
    tables: dict[str, Table] = field(default_factory=dict)
    """Profiles and the like, with the rows of all output times."""
    fields: dict[str, Any] = field(default_factory=dict)
    """DOLFINx functions at the end: head, water_content, flux and sink, or the model's like."""
    grids: Callable[[], dict[str, Grid]] = field(default=dict)
    """Call it for the fields as plain arrays, which rank 0 alone gets. Each grid has its `points`,
    `cell_type`, `cells`, `point_data` and `cell_data`. The last two map a name to its array and its
    dimension."""
    step_times: Array = field(default_factory=lambda: np.empty(0))
    """The times that the steps of `run` ended at, for another run to replay. They are not stored."""
    snapshots: Callable[[], dict[float, Grid]] = field(default=dict)
    """In 2-D, call it for the soil's grid at up to six of the output times, by time."""

    @property
    def head(self) -> Any:
        """The pressure head at the end, as a DOLFINx function."""
        if not self.fields:
            raise KeyError("a loaded or unpickled result has no DOLFINx fields; grids() has them as arrays")
        return self.fields["head"]

    @property
    def profiles(self) -> Table:
        """The table of a column's or a pot's profiles at the output times, or else an empty one."""
        return self.tables.get("profiles", Table())

    def totals(self, period: str) -> Table:
        """The amounts of each period, with its first `date` and the `duration` of it that the run covers.

        Args:
            period: "day", "month" or "year". A run without dates has totals by numbered day alone, and only
                if it has an output at the end of each.
        """
        return totals(self.series, period, 1 / self._units.factor(TIME))

    def figures(self) -> dict[str, Any]:
        """All the figures of the report by name, each a new Matplotlib figure."""
        from rootfem.report.figures import all_figures

        return all_figures(self) if self._holds_grids else {}

    def plot(self, name: str | None = None) -> Any:
        """One figure of the report, as a new Matplotlib figure. Its `savefig` writes PDF, SVG or PNG.

        Under MPI, rank 0 draws. The other ranks get a blank figure that saves nothing.

        Args:
            name: A key of `figures()`, such as "balance". By default it is the model's main figure.
        """
        from rootfem.display.style import Unsaved
        from rootfem.report.figures import one_figure

        return one_figure(self.figures(), name) if self._holds_grids else Unsaved()

    def to_pyvista(self, name: str | None = None) -> Any:
        """The fields at the end as a PyVista grid, with z up and their units in `user_dict["units"]`.

        Under MPI, it is empty on every rank but 0.

        Args:
            name: A key of `grids()`, such as "roots". By default it is the first, which is the soil.
        """
        grids = self.grids()
        if self._holds_grids and not grids:
            raise InputError("name", "this result has no fields.")
        grid = grids[check_choice("name", name or next(iter(grids)), grids)] if grids else None
        return export.as_pyvista(grid, self._units.label)

    def to_xarray(self, name: str | None = None) -> Any:
        """An xarray Dataset, with units on its variables and the summary as its attributes.

        By default it has the series on the axis `time`. It also has the profiles on `output_time` and
        `depth` or `radius`, or else the soil's last fields on `node` and `cell`, which rank 0 alone holds.

        Args:
            name: "series", or a key of `tables` or of `grids()`, for that alone. A table is laid out on its
                time, depth, radius or segment. Places that move are on `point`, and other rows on `row`.
        """
        label, tables = self._units.label, {"series": self.series} | self.tables
        if name in tables:
            dataset = export.table_dataset(tables[name], label)
        elif name is not None:
            check_choice("name", name, [*tables, *(grids := self.grids())])
            dataset = export.grid_dataset(grids[name], label)
        else:
            dataset = export.table_dataset(tables.get("sweep", self.series), label)
            if self.profiles.rows:
                dataset = export.beside(dataset, export.table_dataset(self.profiles, label, "output_time"))
            elif grids := self.grids():
                dataset = export.beside(dataset, export.grid_dataset(next(iter(grids.values())), label))
        return dataset.assign_attrs(export.attributes(self.summary))

    @property
    def _units(self) -> Units:
        return Units(**self.summary["units"])

    @property
    def _holds_grids(self) -> bool:
        spaces = (getattr(field, "function_space", None) for field in self.fields.values())
        return not any(space is not None and space.mesh.comm.rank for space in spaces)

    def __repr__(self) -> str:
        return (
            f"Result({self.summary.get('model', 'sweep')}: {', '.join(['summary', 'series', *self.tables])})"
        )

    def _repr_html_(self) -> str:
        from rootfem.report.page import for_notebook

        return for_notebook(self)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the grids themselves, and no DOLFINx `fields`, which belong to their process."""
        try:
            grids: Callable[[], dict[str, Grid]] = partial(dict, self.grids())
        except InputError:  # a stored result whose snapshots are gone, as its `grids` will say
            grids = self.grids
        return vars(self) | {"fields": {}, "grids": grids, "snapshots": partial(dict, self.snapshots())}

    def __copy__(self) -> Self:
        return replace(self)


class State(Protocol):
    """A transient model after a step, valid until the next. All ranks must call its methods together."""

    time: float
    is_record: bool
    """Whether a row of the series is due."""
    is_output: bool
    """Whether profiles and fields are due. Every output is a record too."""
    is_sample: bool
    """Whether rows of the depth-time table are due."""

    @property
    def date(self) -> datetime | None:
        """The moment that `time` stands for, if the run has dates."""

    @property
    def head(self) -> Any:
        """The pressure head, as a DOLFINx function."""

    def row(self) -> Table:
        """This time's row of the series."""

    def values(self) -> list[float]:
        """The numbers of that row, which cost far less to keep."""

    def series(self, rows: Sequence[Sequence[float]]) -> Table:
        """The table of rows that `values` gave."""

    def tables(self) -> dict[str, Table]:
        """This time's rows of the profiles and other tables."""

    def samples(self) -> dict[str, Table]:
        """This time's rows of the depth-time table, if the model has one."""

    def lists(self) -> dict[str, Table]:
        """The whole tables of events and seasons so far."""

    def fields(self) -> dict[str, Any]:
        """DOLFINx functions, by name."""

    def grids(self) -> dict[str, Grid]:
        """The fields as plain arrays on rank 0; empty on the other ranks."""

    def summary(self) -> Summary:
        """The summary of the run so far."""

    def result(self) -> Result:
        """The run so far, with a last row for this time. After a restart, its rows begin there."""

    def checkpoint(self) -> dict[str, Array]:
        """All that `steps(restart=...)` needs to go on from here, on any number of ranks."""
