"""The cells of a map, and what the case is in each of them."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rootfem.case import Case, Source
from rootfem.case.base import Clock, Context, under
from rootfem.case.gridded import for_tables, netcdf_files, open_weather, place_of, table_of
from rootfem.case.studies import Layer, by_key
from rootfem.commands.job import Task
from rootfem.commands.members import Member, Settings, digest, plan
from rootfem.commands.outcomes import Outcome, Sweep
from rootfem.errors import InputError, quietly
from rootfem.files.grids.plane import Plane
from rootfem.files.grids.rasters import read_raster
from rootfem.files.grids.weather import Site
from rootfem.files.units import Units
from rootfem.store.checkpoint import StopRequest
from rootfem.tabular import Array, flattened

_BAND_BYTES = 60e6
"""So much of the weather is read at a time."""
_CODES = ("class", "code", "id")


@dataclass(frozen=True)
class _Values:
    """One raster on the cells. `classes` has the settings of each."""

    key: str
    values: Array
    classes: Mapping[int, Settings] | None
    unit: str | None

    def at(self, cell: int) -> Settings:
        value = float(self.values[cell])
        if self.classes is not None:
            return self.classes[int(value)]
        return {self.key: f"{value:.7g} {self.unit}" if self.unit else float(f"{value:.7g}")}


def _from_table(source: Source, path: Path) -> dict[int, Settings]:
    found: dict[int, Settings] = {}
    for member in plan(source, {}, None, None, path):
        code = next((value for name, value in member.labels.items() if name.lower() in _CODES), None)
        if member.fault:
            raise InputError(*member.fault.split(": ", 1))
        if not (text := str(code).removesuffix(".0")).removeprefix("-").isdecimal() or int(text) in found:
            raise InputError(
                str(path), f"needs a column `class`, with another whole number in each row, not {code!r}."
            )
        found[int(text)] = member.settings | member.files
    return found


class Cells:
    """`solved_as` has, for each cell, the number among `names` of the run that stands for it, or -1.

    Both are filled in as the `tasks` are taken.
    """

    def __init__(self, source: Source) -> None:
        data, context = dict(source.data), Context(Units(), source.folder, Clock())
        given, self.files = data.pop("map", {}), netcdf_files(data, source.folder)
        if isinstance(given, dict) and isinstance(given.get("grid"), str):
            given = given | {"grid": {"file": given["grid"]}}
        layers = by_key("map", given, Layer, context)
        self.weather = open_weather(data["weather"], self.files) if self.files else None
        if not (self.weather or layers):
            raise InputError("map", "is missing, and the weather is not in NetCDF, so the case has no grid.")
        if self.weather:
            data["weather"] = for_tables(data["weather"], self.weather)
        self.source, self.files = replace(source, data=data), [*self.files, *context.clock.files]
        self._place(layers)
        self.solved_as, self.names = np.full(self.plane.size, -1, np.int32), dict[str, int]()

    def close(self) -> None:
        if self.weather:
            self.weather.close()

    def _place(self, layers: dict[str, Layer]) -> None:
        grid = layers.pop("grid", None) or (None if self.weather else next(iter(layers.values())))
        raster = grid and read_raster(grid.file, grid.variable)
        self.plane: Plane = raster.plane if raster else self.weather.plane  # type: ignore[union-attr]
        every = self._weather_of = np.arange(self.plane.size)
        self._has = np.isfinite(raster.values) if raster else np.ones(self.plane.size, bool)
        if raster and self.weather:
            self._weather_of = self.weather.plane.under(self.plane, every)
            if self._weather_of.max() < 0:
                cause = (
                    f"does not overlap the weather. It has {self.plane}, and that has {self.weather.plane}."
                )
                raise InputError(str(raster.path), cause)
            self._has &= self._weather_of >= 0
        found = {
            k: read_raster(one.file, one.variable).on(self.plane, one.classes is not None)
            for k, one in layers.items()
        }
        for values in found.values():
            self._has &= np.isfinite(values)
        self._layers = [self._classified(key, layers[key], values) for key, values in found.items()]

    def _classified(self, key: str, layer: Layer, values: Array) -> _Values:
        if layer.classes is None:
            return _Values(key, values, None, layer.unit)
        if isinstance(layer.classes, Path):
            classes, skipped = _from_table(self.source, layer.classes), []
        else:
            classes = {code: {key: value} for code, value in layer.classes.items()}
            skipped = [code for code, value in layer.classes.items() if value is False]
        if missing := [f"{code:g}" for code in np.unique(values[self._has]) if code not in classes]:
            cause = (
                f"lacks {', '.join(missing[:8])}{' and more' * (len(missing) > 8)}, which {layer.file.name} "
                "has."
            )
            raise InputError(f"map.{key}.classes", f"{cause} Give each a value, or false to skip its cells.")
        self._has &= ~np.isin(values, skipped)
        return _Values(key, values, classes, None)

    @property
    def sets_files(self) -> bool:
        """Whether the cells read files of their own."""
        classes = (one for layer in self._layers for one in (layer.classes or {}).values())
        return any(key.endswith("file") for one in classes for key in one)

    @property
    def most(self) -> int:
        """The cells that the rasters have data for."""
        return int(self._has.sum())

    def _each(self) -> Iterator[tuple[int, Site | None]]:
        """Those that have data, in the order of the weather, which is read band by band."""
        cells = np.flatnonzero(self._has)
        if self.weather is None:
            yield from ((cell, None) for cell in map(int, cells))
            return
        cells = cells[np.argsort(self._weather_of[cells], kind="stable")]
        rows, columns = np.divmod(self._weather_of[cells], len(self.weather.plane.x))
        while len(cells):
            room = max(int(_BAND_BYTES // self.weather.bytes_per_cell), 1)
            left, width = columns.min(), np.ptp(columns) + 1
            count = np.searchsorted(rows, rows[0] + max(room // width, 1))
            if width > room:
                left, width, count = columns[0], room, np.searchsorted(columns[:count], columns[0] + room)
            width = min(width, len(self.weather.plane.x) - left)
            sites = self.weather.sites(slice(rows[0], rows[count - 1] + 1), slice(left, left + width))
            places = (rows[:count] - rows[0]) * width + columns[:count] - left
            yield from (
                (cell, site)
                for cell, k in zip(cells[:count].tolist(), places, strict=True)
                if (site := sites[k])
            )
            cells, rows, columns = cells[count:], rows[count:], columns[count:]

    def _settings(self, cell: int) -> Settings:
        place = place_of(self.weather, self._weather_of[cell]) if self.weather else {}
        given = self.source.data["weather"].get("site", {}) if place else {}
        settings = {f"weather.site.{key}": value for key, value in place.items() if key not in given}
        return settings | {key: value for layer in self._layers for key, value in layer.at(cell).items()}

    def first(self) -> Case:
        """The case in the first cell that has data. From then on, only the weather of its period is read."""
        for cell in np.flatnonzero(self._has)[:: max(self.most // 200, 1)].tolist():
            if (site := self.weather and self.weather.site(self._weather_of[cell])) or not self.weather:
                break
        else:
            cell, site = next(self._each(), (-1, None))
            if cell < 0:
                raise InputError("map", "has no cell with data in the weather and in every raster.")
        table = {"weather.file": table_of(site)} if site else {}
        case = self.source.case(self._settings(cell) | table)
        for layer in self._layers:
            for code in np.unique(layer.values[self._has]).astype(int).tolist() if layer.classes else ():
                with quietly(), under(f"class {code} of map.{layer.key}, "):
                    self.source.case(self._settings(cell) | table | (layer.classes or {})[code])
        if self.weather and case.until is not None and "start" not in self.source.data["weather"]:
            self.weather.keep(case.schema.context.clock.peek(), case.until)
        return case

    def tasks(self) -> Iterator[Task]:
        """One for each distinct case."""
        for cell, site in self._each():
            settings = self._settings(cell)
            name = digest([settings, site and hashlib.sha256(site.values.tobytes()).hexdigest()])
            is_new, self.solved_as[cell] = (
                name not in self.names,
                self.names.setdefault(name, len(self.names)),
            )
            if is_new:
                yield name, (settings, site)

    def fingerprint(self) -> dict[str, str]:
        """The rasters and the weather are in the name of each run, so they may be mended before a resume."""
        return {".".join(keys): digest(value) for keys, value in flattened(self.source.data).items()}


@dataclass(frozen=True)
class CellRun:
    sweep: Sweep

    def __call__(self, task: Task, stop: StopRequest) -> Outcome:
        settings, site = task[1]
        if site is None:
            return self.sweep.alone(Member(settings), stop)
        table = table_of(site)
        try:
            outcome = self.sweep.alone(Member(settings, files={"weather.file": table}), stop)
        finally:
            table.unlink(missing_ok=True)
        outcome.message, *outcome.warnings = (
            text.replace(str(table), "The cell's weather") for text in (outcome.message, *outcome.warnings)
        )
        return outcome
