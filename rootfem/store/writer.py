"""Streams a result into its folder, so that neither memory nor the cost of a step grows with time."""

import math
import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from typing import IO, Any

import numpy as np

from rootfem.errors import InputError
from rootfem.files.units import Units
from rootfem.store import csvfile, rsml, vtu
from rootfem.store.folder import SUMMARY, Folder, snapshot_name, write_json
from rootfem.tabular import LENGTH, NONE, TIME, Amount, Dimension, Grid, Summary, Table, Water

Factor = Callable[[Dimension], float]


class Writer:
    """Appends to the tables and time series of one folder, on one process.

    What it is given is in cm and days, or already in `units` if not `convert`.
    """

    def __init__(self, folder: Folder, units: Units, convert: bool = True) -> None:
        self.folder, self.units = folder, units
        self._factor: Factor = cache(units.factor) if convert else lambda dimension: 1.0
        self._files: dict[str, IO[bytes]] = {}
        self._snapshots: dict[str, int] = {}
        self._roots: Grid | None = None
        self._convert = convert

    def add_rows(self, name: str, table: Table) -> None:
        if not table:
            return
        known, file = self.folder.manifest["tables"], f"{name}.csv"
        if file not in self._files:
            self._files[file] = self.folder.claim(file).open("wb")
            known[name] = csvfile.columns_of(table)
            amounts = {key: d for key, d in table.dimensions.items() if isinstance(d, Amount)}
            if name == "series" and amounts:
                kinds = {key: "water" if isinstance(d, Water) else "other" for key, d in amounts.items()}
                self.folder.manifest["amounts"] = kinds
            self.folder.save_manifest()
            self._files[file].write(csvfile.header(known[name], self.units.label).encode())
        columns = {column: (table.dimensions[column], kind) for column, (_, kind) in known[name].items()}
        self._files[file].write(csvfile.rows(table, columns, self._factor).encode())

    def add_grids(self, time: float, grids: dict[str, Grid]) -> None:
        self._roots = grids.get("roots")
        for name, grid in grids.items():
            if not len(grid.cells):
                continue
            series, index = f"{name}.pvd", self._snapshots.get(name, 0)
            if series not in self._files:
                self._start_series(name, grid)
            file = snapshot_name(name, index)
            self.folder.written[file] = vtu.write_vtu(self.folder.path / file, self._scaled(grid))
            self._snapshots[name] = index + 1
            self._end_series(series, vtu.pvd_entry(time / self._factor(TIME), file))

    def flush(self) -> None:
        for stream in self._files.values():
            stream.flush()

    def _start_series(self, name: str, grid: Grid) -> None:
        self._files[f"{name}.pvd"] = self.folder.claim(f"{name}.pvd").open("wb")
        self._files[f"{name}.pvd"].write(vtu.PVD_START.encode())
        self._end_series(f"{name}.pvd")
        self.folder.manifest["grids"][name] = vtu.layout(grid)
        self.folder.save_manifest()
        (self.folder.path / "fields").mkdir(exist_ok=True)

    def _end_series(self, series: str, entry: str = "") -> None:
        """Close the XML after every entry, and step back so that the next one replaces the closing tags."""
        self._files[series].write((entry + vtu.PVD_END).encode())
        self._files[series].seek(-len(vtu.PVD_END), os.SEEK_CUR)

    def _scaled(self, grid: Grid) -> Grid:
        if self._factor(LENGTH) == 1 and all(
            self._factor(d) == 1 for _, d in (grid.point_data | grid.cell_data).values()
        ):
            return grid

        def scaled(data: dict[str, Any]) -> dict[str, Any]:
            return {
                name: (v if self._factor(d) == 1 else v / self._factor(d), d) for name, (v, d) in data.items()
            }

        points = grid.points / self._factor(LENGTH)
        return replace(
            grid, points=points, point_data=scaled(grid.point_data), cell_data=scaled(grid.cell_data)
        )

    def write_summary(self, summary: Summary, status: str, message: str | None = None) -> Summary:
        """Store the summary, after all that it vouches for. Returns it as stored."""
        self.flush()
        if status == "complete" and self._roots is not None:
            units = Units() if self._convert else self.units
            rsml.write_roots(
                self.folder.claim(rsml.FILE), self._roots, list(summary.get("plants", ())), units
            )
        stored = in_units(summary, self.units, self._factor)
        stored["status"] = status
        if message:
            stored["message"] = message
        self.folder.manifest["summary"] = [[keys, d] for keys, d in stored.dimensions.items() if any(d)]
        if stored.balance:
            self.folder.manifest["balance"] = {"lines": stored.balance, "remark": stored.remark}
        self.folder.save_manifest()
        write_json(self.folder.claim(SUMMARY), stored, indent=2)
        return stored

    def mark(self) -> dict[str, Any]:
        """Put all that was written on disk, and say how far it goes, for `rewind`."""
        for stream in self._files.values():
            stream.flush()
            os.fsync(stream.fileno())
        return {
            "sizes": {name: file.tell() for name, file in self._files.items()},
            "snapshots": self._snapshots,
        }

    def check_rewind(self, mark: dict[str, Any]) -> None:
        """Refuse if the files no longer reach a mark, or if cutting them back would lose an edit."""
        root = self.folder.path
        for name, size in self._sizes(mark).items():
            if not (root / name).is_file() or (root / name).stat().st_size < size:
                raise InputError(
                    str(root / name), "has lost rows since the checkpoint. Put it back, or start again."
                )
        self.folder.check_writable(self._streams())

    def rewind(self, mark: dict[str, Any]) -> None:
        """Cut the files back to a mark, and go on from there."""
        self.check_rewind(mark)
        folder, self._snapshots = self.folder, dict(mark["snapshots"])
        for grid in folder.manifest["grids"]:
            first = snapshot_name(grid, self._snapshots.get(grid, 0))
            folder.remove([name for name in folder.snapshots(grid) if name >= first])
        for name, size in self._sizes(mark).items():
            self._files[name] = folder.claim(name).open("r+b")
            self._files[name].truncate(size)
            self._files[name].seek(size)
            if name.endswith(".pvd"):
                self._end_series(name)
                (folder.path / "fields").mkdir(exist_ok=True)

    def _streams(self) -> list[str]:
        return file_names(self.folder.manifest["tables"], self.folder.manifest["grids"])

    def _sizes(self, mark: dict[str, Any]) -> dict[str, int]:
        return {name: size for name, size in mark["sizes"].items() if name in self._streams()}

    def close(self) -> None:
        files, self._files = self._files, {}
        for file in files.values():
            try:
                file.close()
            except OSError:
                continue  # a full disk, which the write that met it first has reported


def file_names(tables: Iterable[str], grids: Iterable[str]) -> list[str]:
    """The files that tables and grids of these names are streamed to."""
    return [*(f"{name}.csv" for name in tables), *(f"{name}.pvd" for name in grids)]


def in_units(summary: Summary, units: Units, factor: Factor) -> Summary:
    """A copy of a summary with its numbers converted, and None for those that JSON cannot hold."""

    def converted(value: Any, keys: tuple[str, ...]) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return {key: converted(item, (*keys, key)) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [converted(item, keys) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None
        scale = factor(dimensions.get(keys, NONE))
        return value / scale if isinstance(value, int | float) and scale != 1 else value

    dimensions = getattr(summary, "dimensions", {})
    stored = Summary(converted(summary, ()))
    stored.dimensions = dict(dimensions)
    stored.balance, stored.remark = getattr(summary, "balance", []), getattr(summary, "remark", "")
    stored["units"] = {"length": units.length, "time": units.time}
    return stored
