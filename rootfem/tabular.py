"""Plain containers that carry results, with their dimensions, from the models to files and figures."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rootfem.display import markup

Array = NDArray[Any]
Dimension = tuple[int, int]
"""Powers of length and time: (1, -1) is a length per time."""

NONE: Dimension = (0, 0)
LENGTH: Dimension = (1, 0)
TIME: Dimension = (0, 1)
SPEED: Dimension = (1, -1)
VOLUME: Dimension = (3, 0)
FLOW: Dimension = (3, -1)

CHANGE = ".relative_change"
"""Ends the name of a sweep's column that compares each run with the first."""
_ROWS_SHOWN = 10


def optional(library: str, user: str) -> Any:
    """Import a library that rootfem does not depend on."""
    if find_spec(library) is None:
        raise ImportError(f"{user} needs {library}, which is not installed: pip install {library}")
    return import_module(library)


class Amount(tuple[int, int]):
    """The dimension of a result that adds up over time, so that it has totals by day, month and year."""


class Water(Amount):
    """That of an amount of water."""


class Degrees(tuple[int, int]):
    """The dimension of a temperature, which is in °C whatever the units of length and time."""


class Kelvins(Degrees):
    """That of a difference between two temperatures."""


CELSIUS, KELVINS = Degrees(NONE), Kelvins(NONE)


class Line(NamedTuple):
    """A line of the water balance: its keys in the summary, its words, and whether it counts what enters."""

    path: tuple[str, ...]
    label: str
    gain: bool = False


def per_time(dimension: Dimension) -> Dimension:
    return dimension[0], dimension[1] - 1


def unit_label(dimension: Dimension, length: str = "cm", time: str = "d") -> str:
    """Spell a dimension in the given units, such as "cm^3/d", "1/cm", or "-" for a pure number."""
    if isinstance(dimension, Degrees):
        return "K" if isinstance(dimension, Kelvins) else "degC"
    powers = list(zip((length, time), dimension, strict=True))
    over = [name if power == 1 else f"{name}^{power}" for name, power in powers if power > 0]
    under = [name if power == -1 else f"{name}^{-power}" for name, power in powers if power < 0]
    return "/".join(["*".join(over) or "1", *under]) if over or under else "-"


def is_whole_day(value: Any) -> bool:
    """Whether a date has no hour, as "2024-03-31" has none and "2024-03-31 00:00" has one."""
    if isinstance(value, str):
        return len(value.strip()) == len("2024-03-31")
    if isinstance(value, np.datetime64):
        return np.datetime_data(value.dtype)[0] == "D"
    return isinstance(value, dt.date) and not isinstance(value, dt.datetime)


class Table(dict[str, Array]):
    """Named columns of equal length, which cannot be changed. It is a dict, as pandas asks of columns.

    It has its number of `rows`, and each column's `dimensions` as powers of length and time.
    """

    def __init__(self, columns: Mapping[str, tuple[ArrayLike, Dimension]] | None = None) -> None:
        columns = columns or {}
        arrays = {name: np.array(values, ndmin=1) for name, (values, _) in columns.items()}
        if len(shapes := {array.shape for array in arrays.values()}) > 1:
            longer = shapes - {(1,)}
            shape = longer.pop() if len(longer) == 1 else np.broadcast_shapes(*shapes)
            arrays = {name: v if v.shape == shape else np.full(shape, v) for name, v in arrays.items()}
        super().__init__(arrays)
        self.dimensions = {name: dimension for name, (_, dimension) in columns.items()}

    @classmethod
    def stack(cls, tables: Sequence["Table"]) -> "Table":
        """The rows of all the tables, which share their columns."""
        dimensions = tables[0].dimensions if tables else {}
        return cls({name: (np.concatenate([t[name] for t in tables]), d) for name, d in dimensions.items()})

    def where(self, **values: Any) -> "Table":
        """The rows that hold the given values, as in `profiles.where(time=3)`.

        Args:
            **values: By column, the value to keep. A date with no hour picks the rows of that day: states up
                to its end, and events that begin in it.
        """
        keep = np.ones(self.rows, dtype=bool)
        for name, value in values.items():
            column = self[name]
            if column.dtype.kind == "M":
                keep &= self._on(name, value)
            elif column.dtype.kind == "f":
                keep &= np.isclose(column, value, rtol=1e-9, atol=0)
            else:
                keep &= column == value
        return Table({name: (self[name][keep], d) for name, d in self.dimensions.items()})

    def _on(self, name: str, date: Any) -> Array:
        if not is_whole_day(date):
            return self[name] == np.datetime64(date)
        begins = name in ("planting_date", "start_date") or (
            name == "date" and self.keys() & {"duration", "amount"}
        )
        moments = self[name] if begins else self[name] - np.timedelta64(1, "s")
        return moments.astype("datetime64[D]") == np.datetime64(date)

    @property
    def rows(self) -> int:
        return len(next(iter(self.values()), ()))

    def to_pandas(self) -> Any:
        """A DataFrame in cm and days, with each column's unit in `attrs["units"]`. It needs pandas."""
        frame = optional("pandas", "to_pandas").DataFrame(self)
        frame.attrs["units"] = {name: unit_label(dimension) for name, dimension in self.dimensions.items()}
        return frame

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A Table cannot be changed; dict(table) is a copy that can.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, ({name: (self[name], dimension) for name, dimension in self.dimensions.items()},)

    def _repr_html_(self) -> str:
        """Its first and last rows. It does not know the units of its result, so it names none."""
        half = _ROWS_SHOWN // 2
        shown = (
            range(self.rows)
            if self.rows <= _ROWS_SHOWN
            else [*range(half), *range(self.rows - half, self.rows)]
        )
        rows = [
            [str(k), *(format(v[k], ".6g") if v.dtype.kind == "f" else str(v[k]) for v in self.values())]
            for k in shown
        ]
        if len(rows) < self.rows:
            rows.insert(half, ["…"] * len(rows[0]))
        return markup.fragment([markup.table(["", *self], rows), markup.note(f"{self.rows:,} rows")])

    def __repr__(self) -> str:
        return f"Table({self.rows} rows: {', '.join(self)})"


Quantities = dict[tuple[str, ...], tuple[Any, Dimension]]
"""Numbers with their dimensions, by their path of keys in the summary. A column's name joins it with dots."""
Columns = dict[str, tuple[Any, Dimension]]
"""What a Table is made of."""


class Summary(dict[str, Any]):
    """A nested dict of results. `dimensions` gives the dimension of each number by its path of keys.

    The lines of `balance` add up to the loss of stored water, and `remark` says how to read them.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.dimensions: dict[tuple[str, ...], Dimension] = {}
        self.balance: list[Line] = []
        self.remark = ""

    def put(self, path: str | tuple[str, ...], value: Any, dimension: Dimension = NONE) -> None:
        keys = (path,) if isinstance(path, str) else path
        branch: dict[str, Any] = self
        for key in keys[:-1]:
            branch = branch.setdefault(key, {})
        branch[keys[-1]] = value.item() if isinstance(value, np.generic) else value
        self.dimensions[keys] = dimension


def flattened(summary: dict[str, Any], keys: tuple[str, ...] = ()) -> dict[tuple[str, ...], Any]:
    """The values of a nested dict, by their paths of keys."""
    flat: dict[tuple[str, ...], Any] = {}
    for key, value in summary.items():
        flat |= flattened(value, (*keys, key)) if isinstance(value, dict) else {(*keys, key): value}
    return flat


@dataclass(frozen=True)
class Grid:
    """A whole mesh with its fields, in an order that does not depend on the number of ranks.

    `cell_type` and the order of each cell's nodes are meshio's; the last coordinate points up.
    """

    points: Array
    cell_type: str
    cells: Array
    point_data: dict[str, tuple[Array, Dimension]] = field(default_factory=dict)
    cell_data: dict[str, tuple[Array, Dimension]] = field(default_factory=dict)
