"""[domain], [time] and [numerics]."""

import datetime as dt
import math
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import TypeAdapter

from rootfem.case.base import (
    Context,
    File,
    Length,
    Number,
    Quantity,
    Section,
    Time,
    checked,
    choose,
    describe,
)
from rootfem.case.sections import GroundSection
from rootfem.case.values import Date, Moment
from rootfem.errors import InputError, check_number
from rootfem.files.tables.dates import DateError, parse_dates
from rootfem.files.tables.timestamps import as_origin
from rootfem.files.units import unit_factor
from rootfem.geometry.limits import check_file
from rootfem.models.run.calendar import days_until
from rootfem.models.run.result import MAX_OUTPUTS
from rootfem.tabular import LENGTH, NONE, TIME

_FILE, _FILES = TypeAdapter(File), TypeAdapter(dict[str, File])


class Shape(Section):
    """A built-in domain. The surface is at z = 0, and x and y start at 0."""

    labels: ClassVar[tuple[str, ...]] = ("shape",)

    shape: str
    """Which of the shapes below it is."""
    depth: Length


class Column(Shape):
    labels = (*Shape.labels, "inclination")

    inclination: Number | None = None
    """How far the column leans from the vertical, up to 90 (degrees)."""


class Slab(Shape):
    width: Length
    periodic: list[str] | None = None


class Cylinder(Shape):
    radius: Length


class Box(Shape):
    width: Length
    length: Length
    centre: list[Length] | None = None
    """The x and y that it lies around (cm). By default both start at 0, or a root system's box lies midway
    between the outermost collars."""
    periodic: list[str] | None = None

    def check(self) -> None:
        if self.centre is not None and len(self.centre) != 2:
            raise InputError("centre", "must be [x, y].")


def _tags(value: Any, context: Context) -> Any:
    if not all(type(tag) in (int, str) for tag in (value if isinstance(value, list) else [value])):
        raise InputError("", f"must be a tag, a group's name, or a list of them, not {describe(value)}.")
    return value


def _facet_files(value: Any, context: Context) -> Any:
    """One file, or several by the names of their boundaries. In a list, each goes by its file's name."""
    if isinstance(value, list):
        files = [_FILE.validate_python(item, context=context) for item in value]
        if len(named := {file.stem: file for file in files}) < len(files):
            raise InputError("", 'lists two files of one name. Name each, as in { top = "a/side.vtu" }.')
        return named
    kind = _FILES if isinstance(value, dict) else _FILE
    return kind.validate_python(value, context=context)


class MeshFile(Section):
    """In place of a shape, a mesh whose named groups are the regions and boundaries."""

    file: File
    """A .geo, a .msh or another first-order mesh."""
    units: str | None = None
    """The mesh's unit of length, such as "m". By default it is the case's."""
    axisymmetric: bool | None = None
    facets: Annotated[Any, checked(_facet_files)] = None
    regions: dict[str, Annotated[Any, checked(_tags)]] | None = None
    """Names for the tags of cells, as in `{ topsoil = 1 }`."""
    boundaries: dict[str, Annotated[Any, checked(_tags)]] | None = None
    """Names for the tags of facets, as in `{ top = 1, sides = [2, 3] }`."""
    glue: bool | None = None
    up: str | None = None

    def check(self) -> None:
        self._scale()
        several = self.facets.values() if isinstance(self.facets, dict) else [self.facets]
        for path in filter(None, [self.file, *several]):  # before the case's files are hashed and copied
            check_file(path)

    def _scale(self) -> float:
        return unit_factor(self.units or self.context.units.length, LENGTH, field="units")

    def read(self, comm: Any, axisymmetric: bool = False, **resolution: Any) -> Any:
        from rootfem import geometry

        return geometry.read(
            Path(self.file),
            axisymmetric=axisymmetric or bool(self.axisymmetric),
            scale=self._scale(),
            comm=comm,
            **resolution,
            **self.arguments("facets", "regions", "boundaries", "glue", "up"),
        )


class SoilCylinder(Section):
    """The single-root model takes a mesh file, or just the size of its cylinder of soil."""

    radius: Length
    depth: Length


SHAPES: dict[str, type[Section]] = {
    "column": Column,
    "slab": Slab,
    "cylinder": Cylinder,
    "box": Box,
    "section": GroundSection,
}


def _domain(value: Any, context: Context) -> Section:
    if isinstance(value, dict) and "shape" not in value and value.keys() & MeshFile.model_fields:
        return MeshFile.model_validate(value, context=context)
    return choose(value, context, "shape", SHAPES)


def _root_domain(value: Any, context: Context) -> Section:
    from_file = isinstance(value, dict) and value.keys() & MeshFile.model_fields
    return (MeshFile if from_file else SoilCylinder).model_validate(value, context=context)


AnyDomain = Annotated[Any, checked(_domain)]
RootDomain = Annotated[Any, checked(_root_domain)]


class Period(Section):
    """The span of a run, which starts at time 0, at midnight."""

    end: Moment = None
    """The length of the run (d), or a date. The run goes through the end of that day, or to its hour."""
    outputs: list[Moment] | None = None
    output_interval: Time | None = None
    """Or the interval between the outputs (d)."""
    start: Date = None
    """The date of time 0, by default the first day of the dated tables. The results then carry dates."""

    def check(self) -> None:
        self.require("end")
        clock = self.context.clock
        clock.start = self.start
        end = self.days("end", self.end)
        if isinstance(self.end, Quantity):
            check_number("end", self.end, above=0)
        elif end == 0:
            raise InputError("end", "must be after the start.")
        if self.outputs is not None:
            self.refuse("output_interval", reason="beside a list of outputs")
        for count, time in enumerate(self.outputs or [], 1):
            if isinstance(time, Quantity):
                last = self.end if isinstance(self.end, Quantity) else end / self.context.units.factor(TIME)
                check_number(f"outputs.{count}", time, at_least=0, at_most=last)
            elif self.days(f"outputs.{count}", time) > end * (1 + 1e-9):
                raise InputError(f"outputs.{count}", f"{time} is after the run's end.")
        number = len(self.outputs or [])
        if self.output_interval is not None:
            check_number("output_interval", self.output_interval, above=0)
            number = int(min(end / self.output_interval.internal, 1e18))
        if number > MAX_OUTPUTS:
            key = "outputs" if self.outputs else "output_interval"
            raise InputError(key, f"gives {number:,} outputs; the limit is {MAX_OUTPUTS:,}.")
        clock.until = end

    def days(self, key: str, value: Any) -> float:
        """A time or a date in days from time 0. A date with no hour stands for the end of that day."""
        if isinstance(value, Quantity):
            return value.internal
        if isinstance(value, str):
            try:
                moment = parse_dates([value.strip()])[0]
            except DateError as error:
                raise InputError(key, str(error)) from None
            value = moment if ":" in value or moment.time() != dt.time() else moment.date()
        return days_until(key, value, self._origin(key))

    def _origin(self, key: str) -> dt.datetime:
        if self.start is not None:
            return as_origin(self.start)
        try:
            origin = self.context.clock.peek()
        except InputError as error:
            raise InputError("start", f"is not given, and a table's dates cannot be read: {error}") from None
        if origin is None:
            raise InputError("start", f"is needed, since {key} is a date and no table has dates.")
        return origin

    def output_times(self) -> list[float] | None:
        """In days. The models add the start and the end."""
        if self.output_interval is None:
            return None if self.outputs is None else [self.days("outputs", time) for time in self.outputs]
        interval, end = self.argument("output_interval"), self.days("end", self.end)
        return [interval * count for count in range(1, math.ceil(end / interval - 1e-9))]


class PeriodOrSteady(Period):
    """The span of a run, which starts at time 0, at midnight."""

    steady: bool | None = None
    """`true`, alone, asks for the steady state in any model but the pot. The summary then holds rates."""

    def check(self) -> None:
        if self.steady:
            self.refuse(*Period.model_fields, reason="in a steady solve")
        else:
            super().check()


def _cells(value: Any, context: Context) -> Any:
    counts = value if isinstance(value, list) else [value]
    if not 1 <= len(counts) <= 3 or not all(type(count) is int and count > 0 for count in counts):
        raise InputError(
            "", f"must be a positive whole number, or a list of one for each axis, not {describe(value)}."
        )
    return value


def _option(value: Any, context: Context) -> Any:
    if not isinstance(value, str | int | float):
        raise InputError("", f"must be text, a number, or true or false, not {describe(value)}.")
    return value


def _accuracy(value: Any, context: Context) -> Any:
    return value if isinstance(value, bool) else Quantity.parse(value, NONE, context.units)


class Numerics(Section):
    """With none of these keys, a run refines itself until its totals are estimated to be within 5%.

    The single-root model takes no `tolerance`, `max_step` or `cells`, and the pot no `refine`.
    """

    accuracy: Annotated[Any, checked(_accuracy)] = None
    """The relative error of the totals that the mesh and the steps are refined for (-), or `true` for 0.05.
    With `false`, the mesh is kept and the error only estimated. The default is `true`, unless `cells` or
    `refine` is given."""
    petsc_options: dict[str, Annotated[Any, checked(_option)]] | None = None
    """A table such as `{ ksp_type = "gmres" }`. Only solver options that name no file or script are
    allowed."""

    def check(self) -> None:
        for name, value in (self.petsc_options or {}).items():
            # A case is data: PETSc's other options can load libraries, run scripts and write files.
            if not _is_solver_option(name, str(value)):
                raise InputError(
                    f"petsc_options.{name}",
                    "cannot be set from a case file, which takes only solver options (snes_, ksp_, pc_, mg_, "
                    "mat_, sub_) that name no file or script. Set it from Python.",
                )


def _is_solver_option(name: str, value: str) -> bool:
    words = name.lower().split("_")
    writes = {"view", "monitor", "reason", "file", "filename", "dump", "load", "ooc", "python"} & set(words)
    return (
        words[0] in ("snes", "ksp", "pc", "mg", "mat", "sub")
        and name.isidentifier()
        and "python" not in value.lower()
        and all(character.isalnum() or character in "_.,+-" for character in value)
        and (not writes or value in ("", "True", "False"))
    )


class SingleRootNumerics(Numerics):
    form: Literal["scaled", "helmholtz"] | None = None
    """In the single-root model, "scaled", which is the default, or "helmholtz"."""
    refine: Number | None = None


class TimeNumerics(Numerics):
    tolerance: Number | None = None
    """The error that a time step may make (-). Smaller is finer."""
    max_step: Time | None = None
    """The longest time step (d)."""


class PotNumerics(TimeNumerics):
    cells: int | None = None


class MeshNumerics(TimeNumerics):
    cells: Annotated[Any, checked(_cells)] = None
    """The cells of a uniform mesh: one count, or one for each axis with depth last. In a pot, the radial
    cells."""
    refine: Number | None = None
    """A factor on the count of cells along each axis, of the default mesh or of a mesh file (-)."""

    def check(self) -> None:
        super().check()
        if self.cells is not None:
            self.refuse("refine", reason="beside cells")


class RootZoneNumerics(MeshNumerics):
    radial_cells: int | None = None
    """In the root-zone model, the number of cells between a root and its neighbours."""
