"""[map] and [uncertain], which say how a case differs from run to run. `rootfem run` ignores both."""

from typing import Annotated, Any, Literal

from rootfem.case.base import Context, File, Section, checked, describe, under
from rootfem.case.fit import Bound
from rootfem.case.messages import first_error
from rootfem.errors import InputError


def _classes(value: Any, context: Context) -> Any:
    if isinstance(value, str):
        return Layer.model_validate({"file": value}, context=context).file
    if not isinstance(value, dict):
        raise InputError("", f'must be a table such as {{ 1 = "loam" }}, or a file, not {describe(value)}.')
    for code in value:
        if not str(code).removeprefix("-").isdecimal():
            raise InputError(str(code), "is no class: those are whole numbers.")
    return {int(code): item for code, item in value.items()}


class Layer(Section):
    """Each key of `[map]` but `grid` is a dotted key of the case, with the raster that gives its values.

    `grid` names a raster whose pixels are the cells. Without it the cells are the weather's, or if that is
    not on a grid, the first raster's.
    """

    file: File
    """A GeoTIFF, an ESRI ASCII grid or a NetCDF file."""
    classes: Annotated[Any, checked(_classes)] = None
    """The key's value for each of the raster's whole numbers, or `false` to skip that class. Or a table in a
    file, with a column `class` and one for each key that it sets. The layer's own name is then free."""
    variable: str | None = None
    """The variable of a NetCDF file that has several."""
    unit: str | None = None
    """The unit of a raster's numbers, by default the case's own."""

    def check(self) -> None:
        if self.classes is not None:
            self.refuse("unit", reason="beside classes")


class Distribution(Section):
    """Each key of `[uncertain]` is a dotted key of the case, with its distribution. They are independent.

    In place of the table, `uncertain = "FOLDER"` names a fit, whose values and covariance are then used.
    """

    distribution: Literal["uniform", "normal", "lognormal"] | None = None
    """By default it is normal if there is an `sd`, and else uniform."""
    min: Bound = None
    """The least value, in the case's units or with its own. It cuts off a normal or a lognormal one."""
    max: Bound = None
    """The greatest."""
    log: bool | None = None
    """Whether it is the logarithm that is uniform."""
    mean: Bound = None
    """The mean of a normal or a lognormal distribution, of the value itself. By default it is the case's."""
    sd: Bound = None
    """The standard deviation, likewise of the value itself."""
    also: list[str] | None = None
    """Other keys that take the same value."""

    @property
    def kind(self) -> str:
        return self.distribution or ("uniform" if self.sd is None else "normal")

    def check(self) -> None:
        self.require(*("min", "max") if self.kind == "uniform" else ("sd",))
        self.refuse(
            *("mean", "sd") if self.kind == "uniform" else ("log",), reason=f"in a {self.kind} distribution"
        )


def by_key[T: Section](name: str, given: Any, kind: type[T], context: Context) -> dict[str, T]:
    """Without its quotes, TOML reads a dotted key as tables within tables."""
    if not isinstance(given, dict):
        raise InputError(name, f"must be a table, not {describe(given)}.")
    found: dict[str, T] = {}
    for key, table in given.items():
        if (
            isinstance(table, dict)
            and table
            and all(isinstance(inner, dict) for inner in table.values())
            and "classes" not in table
        ):
            found |= {f"{key}.{k}": one for k, one in by_key(f"{name}.{key}", table, kind, context).items()}
            continue
        with under(f"{name}.{key}"), first_error():
            found[key] = kind.model_validate(table, context=context)
    return found
