"""A soil's parameters from what is known of it: a texture, its sand, silt and clay, or measured points.

They are filled in as the case is checked. A parameter that the case gives itself wins, so a sweep or a fit
can set it, and the resolved case has them all.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np

from rootfem.case.base import (
    Context,
    Head,
    Number,
    Quantity,
    Section,
    Speed,
    checked,
    describe,
    under,
    unknown_key,
)
from rootfem.case.messages import first_error
from rootfem.case.values import Sheet
from rootfem.errors import InputError, check_choice, check_number, warn
from rootfem.files.tables.soil_points import read_soil_points
from rootfem.physics.soils import catalogue
from rootfem.physics.soils.fit import fit_soil
from rootfem.physics.soils.pedotransfer import PARAMETERS, estimate_soil
from rootfem.tabular import LENGTH, NONE, SPEED, TIME, Array, Table

COMPOSITION = ("sand", "silt", "clay", "bulk_density", "field_capacity", "wilting_point")
_DIMENSIONS = {"Ks": SPEED, "alpha": (-1, 0), "alpha2": (-1, 0), "air_entry": LENGTH, "median_head": LENGTH}
_PLAIN = str.maketrans("²³", "23")
_PERCENT = {"%": 1.0, "g/kg": 0.1}
_DENSITY = {"g/cm3": 1.0, "Mg/m3": 1.0, "t/m3": 1.0, "kg/dm3": 1.0, "kg/m3": 1e-3, "cg/cm3": 1e-2}


def in_one_unit(sizes: dict[str, float]) -> Callable[[Any, Context], Quantity]:
    """A number in the first of these units, whatever the case's are, or a text that names one of them."""

    def check(value: Any, context: Context) -> Quantity:
        if isinstance(value, str):
            text = re.fullmatch(
                r"((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(.*)", re.sub(r"[\s^]", "", value).translate(_PLAIN)
            )
            if not text or text[2] not in ("", *sizes):
                raise InputError("", f"must be a number in {' or '.join(sizes)}, not {describe(value)}.")
            value = float(text[1]) * sizes.get(text[2], 1)
        return Quantity.parse(value, NONE, context.units)

    return check


Percentage = Annotated[Quantity, checked(in_one_unit(_PERCENT))]
Density = Annotated[Quantity, checked(in_one_unit(_DENSITY))]


class Composition(Section):
    sand: Percentage | None = None
    silt: Percentage | None = None
    clay: Percentage | None = None
    bulk_density: Density | None = None
    field_capacity: Number | None = None
    wilting_point: Number | None = None


def _sigma(value: Any, context: Context) -> Any:
    given = value if isinstance(value, list) else [value]
    numbers = [Quantity.parse(item, NONE, context.units) for item in given]
    for number in numbers:
        check_number("", number, above=0)
    return numbers if isinstance(value, list) else numbers[0]


class Measured(Sheet):
    """Points of one curve or of both, inline or from a file with the columns of a table of soil."""

    heads: list[Head] | None = None
    water_contents: list[Number] | None = None
    """The water content at each (cm³/cm³)."""
    conductivities: list[Speed] | None = None
    fit_sigma: Annotated[Any, checked(_sigma)] = None
    """Makes the points count in `rootfem fit` too. It is the standard deviation of θ or of log10 K, for all
    points or for each (-). Such a table holds one of the two curves."""

    def check(self) -> None:
        self.inline_or_file("heads")
        if self.heads is None:
            self.refuse("water_contents", "conductivities", reason="beside a file")
        elif not self.given("water_contents", "conductivities"):
            raise InputError("", "needs water_contents, conductivities or both.")
        for key in self.given("water_contents", "conductivities"):
            if len(getattr(self, key)) != len(self.heads or ()):
                raise InputError(key, "must have one value for each of the heads.")

    def points(self, bulk_density: float | None) -> Array:
        """Three rows in cm and days: heads, water contents and conductivities, NaN where there is none."""
        if self.file:
            return read_soil_points(
                self.file, self.context.units, bulk_density=bulk_density, **self.sheet_options()
            )
        given = self.arguments("heads", "water_contents", "conductivities")
        none = [math.nan] * len(given["heads"])
        return np.array([given.get(key, none) for key in ("heads", "water_contents", "conductivities")])

    def compared(self, soil: Any, bulk_density: float | None) -> Table:
        """The points beside a soil's curve, as the observations of a fit are, but with no time."""
        heads, contents, flows = self.points(bulk_density)
        of_flow = np.isnan(contents).all()
        if not (of_flow or np.isnan(flows).all()):
            raise InputError("fit_sigma", "is for one curve. Give each curve a table of its own.")
        if isinstance(self.fit_sigma, list) and len(self.fit_sigma) != len(heads):
            raise InputError("fit_sigma", "must be one number, or one for each of the heads.")
        measured = np.log10(flows) if of_flow else contents
        known = ~np.isnan(measured)
        h = heads[known]
        simulated = np.log10(np.maximum(soil.conductivity(h), 1e-300)) if of_flow else soil.water_content(h)
        what = "log10 of K in cm/d" if of_flow else "water content"
        return Table(
            {
                "time": (np.full(len(h), np.nan), TIME),
                "place": ([f"{what} at {head:g} cm" for head in h], NONE),
                "head": (h, LENGTH),
                "measured": (measured[known], NONE),
                "simulated": (simulated, NONE),
                "sigma": (np.broadcast_to(self.fit_sigma, heads.shape)[known], NONE),
            }
        )


def compared_points(soils: Any) -> dict[str, Table]:
    """A table for each set of points that counts in `rootfem fit`, by its key, as "soil.2.measured"."""
    tables = {}
    for key, soil in _numbered("soil", soils):
        for name, points in _numbered(f"{key}.measured", getattr(soil, "measured", None) or []):
            if points.fit_sigma is not None:
                with under(key):
                    law = soil.curve()
                with under(name):
                    tables[name] = points.compared(law, soil.bulk_density)
    return tables


def _numbered(key: str, value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, list):
        return [(f"{key}.{count}", item) for count, item in enumerate(value, 1)]
    return [(key, value)]


def _measured(value: Any, context: Context) -> Any:
    """A file's name, a table, or a list of those."""

    def table(item: Any) -> Measured:
        with first_error():
            return Measured.model_validate({"file": item} if isinstance(item, str) else item, context=context)

    if not isinstance(value, list) or not value:
        return table(value)
    tables = []
    for count, item in enumerate(value, 1):
        with under(str(count)):
            tables.append(table(item))
    return tables


def _parameters(value: Any, context: Context) -> dict[str, Quantity]:
    if not isinstance(value, dict):
        raise InputError("", f"must be a table, not {describe(value)}.")
    found = {}
    for name, number in value.items():
        with under(name):
            dimension = _DIMENSIONS.get(name, NONE)
            found[name] = Quantity.parse(number, dimension, context.units, head=dimension == LENGTH)
    return found


AnyMeasured = Annotated[Any, checked(_measured)]
Parameters = Annotated[Any, checked(_parameters)]
"""A number for each of some parameters of a law."""


def completed(soil: dict[str, Any], context: Context, laws: Mapping[str, type[Section]]) -> dict[str, Any]:
    """A soil's table with the parameters that it lacks."""
    composition = {key: soil[key] for key in COMPOSITION if key in soil}
    if list(composition) == ["bulk_density"]:  # then it is for solutes alone
        composition = {}
    sources = [key for key in ("texture", *list(composition)[:1], "measured") if key in soil]
    if not sources:
        return soil
    if len(sources) > 1:
        raise InputError(sources[1], f"cannot be combined with {sources[0]}: each gives the whole soil.")
    soil = {"law": "van-genuchten"} | soil
    if "measured" in soil:
        return _from_points(soil, context, laws[check_choice("law", soil["law"], laws)])
    if soil["law"] != "van-genuchten":
        raise InputError(sources[0], "gives a van Genuchten soil, and goes with no other law.")

    if composition:
        with first_error():
            known = estimate_soil(**Composition.model_validate(composition, context=context).arguments())
    else:
        known = catalogue.soil(soil["texture"])
    means = {"theta_r": known.theta_r, "theta_s": known.theta_s, "n": known.n}
    # A resolved case has all five too, but there they are the estimates.
    if composition and all(name in soil and soil[name] != means.get(name) for name in PARAMETERS):
        warn("sand, silt and clay have no effect, since all five parameters are given.")
    return means | {"alpha": f"{known.alpha} 1/cm", "Ks": f"{known.Ks} cm/d"} | soil


def _from_points(soil: dict[str, Any], context: Context, law: type[Section]) -> dict[str, Any]:
    """The fit is in the case's units, in which Haverkamp's A and B are given. No law has a unit built in."""
    if "measured" not in law.model_fields:
        raise InputError(
            "measured", f"is for fitting a law, and {soil['law']!r} is not one that can be fitted."
        )
    for key in soil:
        if key not in law.model_fields:
            raise unknown_key(key, list(law.model_fields))
    with under("bulk_density"):
        given = soil.get("bulk_density")
        bulk_density = given if given is None else in_one_unit(_DENSITY)(given, context)
    with under("measured"):
        tables = _measured(soil["measured"], context)
        tables = tables if isinstance(tables, list) else [tables]
        heads, contents, flows = np.hstack([table.points(bulk_density) for table in tables])
    held = _parameters({key: value for key, value in soil.items() if key not in law.labels}, context)
    if not isinstance(free := soil.get("free", []), list):
        raise InputError("free", f'must be a list such as ["l"], not {describe(free)}.')
    try:
        found = fit_soil(
            soil["law"],
            heads=heads / context.units.factor(LENGTH),
            water_contents=contents,
            conductivities=flows / context.units.factor(SPEED),
            conductivity_heads=None,
            free=free,
            **held,
        )
    except InputError as error:
        if error.field in ("heads", "water_contents", "conductivities"):
            raise InputError(f"measured.{error.field}", error.cause) from None
        raise
    if not found.values:
        return soil
    errors = {
        name: float(f"{error:.3g}") for name, error in found.standard_errors.items() if error < math.inf
    }
    return soil | found.values | {"standard_errors": errors}
