"""Measurements from a table: long, with a row for each, or wide, with a column for each depth or probe.

It has a column of times or dates, in any order. A **long** table has a row for each measurement:

    date,depth (cm),water content (%),sigma
    2024-06-05,10,28.5,1.5

- A column `depth`, or `z` upwards, gives a point, or a layer where its cells read `0-20`.
- Columns `top` and `bottom` give the mean over a layer.
- A column `probe` names one of the model's probes.
- With none of these, the keys `depth`, `top` and `bottom`, or `probe` hold for all rows.

The values' column is named after the quantity, or `value`. If a column `variable` or `parameter` tells
several quantities apart, only the rows of this one are read. A column `sigma` or `sd` gives each row its own,
unless the key is given. `columns` names columns that are called otherwise.

A **wide** table has a column for each depth or layer (`10 cm`, `0-15 cm`, `SWC_10cm (%)`, `suction 0.3 m
(kPa)`), or for each probe. A unit in brackets is that of the values. Other columns are left out, with a
warning.

    date,10 cm,30 cm
    2024-06-05,0.285,0.145

- Numbers with no unit are in the case's units, or the values in `unit`, such as `"%"` or `"kPa"`.
- Heads, water contents and levels are read as in other tables. Water contents by mass take `bulk_density`
  from a column, from the key of that name, or from the case's soil if it has only one. With `unit = "mm"`, a
  layer's value is the water in it.
- Heads of which none is negative, where the soil starts unsaturated, may be suctions. If they would lift
  water above the ground, `sign` must say what they are.
- Temperatures are in °C, °F or K. With no unit they are in °C, or in K if they all fit that.
- A date with no hour is at noon. So are dates that all end in `00:00:00`, as a spreadsheet's days do: write
  `00:00` for midnight.
- Empty cells, `NA`, -9999 and the like are skipped and counted. Any other fault within the run is refused,
  with its row.
- Rows before or after the run are counted and left out.

In 2-D and 3-D, `x` and `y`, as columns or keys, place the depth or the layer. Without them, the mean across
the domain is meant. In a pot, places are distances from the root's axis (the column may be called `radius`),
and with no place the mean of all its soil is meant, as weighing gives it. A place that the soil's moving edge
has passed has no value, and is left out with a warning.

A concentration is in the solute's own unit, unless its header or `unit` names another mass per volume. The
comparison is then in that one.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, check_number, warn
from rootfem.files.flags import is_flag
from rootfem.files.measured_columns import SPANS, MeasuredColumns, Request
from rootfem.files.memory import remembered
from rootfem.files.tables.columns import Unread
from rootfem.files.tables.headers import key, split_header
from rootfem.files.tables.places import PLACES, layer_of, places_of_rows
from rootfem.files.tables.sheets import Source, refuse
from rootfem.files.tables.soil_points import (
    HEADS,
    head_column,
    level_sign,
    like_metres,
)
from rootfem.files.tables.timestamps import Start
from rootfem.physics.observations import CONCENTRATION, Observations

_SO_FAR = re.compile(r"cumul|(?<![a-z])(cum|acc)(?![a-z])|running|so far|to date", re.IGNORECASE)
_RIVALS = {"depth": {"depth", "top", "bottom"}}
_ONE_WAY = re.compile(r"(potential_)?(evaporation|transpiration)|runoff|rain|irrigation")


def read_observations(
    path: Source,
    quantity: str,
    *,
    sigma: float | None = None,
    unit: str | None = None,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    good_flags: Sequence[str | int] | None = None,
    cumulative: bool | None = None,
    sign: int | None = None,
    bulk_density: float | None = None,
    start: Start = None,
    until: float | None = None,
    scale: str = "linear",
    limit: float | None = None,
    **place: Any,
) -> Observations:
    """Read a long or wide table of measurements. Numbers with no unit are in cm and days.

    Args:
        path: A text file, an xlsx workbook or a DataFrame.
        quantity: What was measured: "water_content", "head", "temperature", "concentration.NAME", or a column
            of the series. An equation's unknown T that is given by depth is "field.T".
        sigma: A measurement's standard deviation, in the quantity's unit (cm, d). It replaces a column of
            that name.
        unit: The unit of the values where their header has none, such as "%" or "kPa".
        columns: The headers that are not recognised, by quantity, as in {"rain": "RR (mm)"}. An empty header
            leaves that column out, or says that there is none.
        date_format: How dates are written, where day and month cannot be told apart: "day-first",
            "month-first", or a pattern such as "%d/%m/%Y".
        sheet: The sheet of a workbook, where several fit.
        decimal: The decimal mark, "." or ",", where the table leaves that open.
        good_flags: The quality flags of sound readings, where they are not understood.
        cumulative: Whether amounts are totals so far, or those of each row.
        sign: -1 turns the sign of the values over, and 1 says that it is right (-).
        bulk_density: Converts water contents by mass (g/cm³).
        start: The date of the run's time 0, or that time in a numbered table (d).
        until: The run's end (d). With both, faults in rows outside the run do no harm.
        scale: "log" compares heads as log₁₀ of the suction in cm, as in Observations. `sigma` is then on
            that scale, and a column of it is not read.
        limit: The end of the sensor's range, to which the simulated value is clipped (its unit).
        **place: The `depth`, `top`, `bottom`, `x`, `y` or `probe` of Observations, where the table does not
            say.
    """
    for name in sorted(place.keys() - PLACES.keys() | place.keys() & {"z"}):
        raise InputError(name, "is not an argument of read_observations.")
    if not isinstance(quantity, str):
        raise InputError("quantity", 'must be a name, such as "water_content" or "head".')
    if sign not in (None, 1, -1):
        raise InputError("sign", "must be 1 or -1.")
    if good_flags is not None and not isinstance(good_flags, list | tuple):
        raise InputError("good_flags", 'must be a list, such as ["G"].')
    for name, number in (("bulk_density", bulk_density), ("until", until)):
        if number is not None:
            check_number(name, number, above=0)
    request = Request(
        quantity=quantity, unit=unit, columns=columns, date_format=date_format, sheet=sheet, decimal=decimal,
        good_flags=good_flags, cumulative=cumulative, sign=sign, bulk_density=bulk_density, start=start,
        until=until, place=place, own_sigma=sigma is None and scale != "log",
    )  # fmt: skip
    found = read_measured(path, request)
    return found._with(sigma, scale, limit)


@remembered
def read_measured(path: Source, request: Request) -> Observations:
    table = MeasuredColumns(path, request)
    cells, quantity = table.cells, request.quantity
    name = next((name for name in cells.mapping if name in HEADS), None) or head_column(cells) or quantity
    placed = cells.titles.keys() & {"depth", "z", "top", "bottom"} or request.place.keys() - {"x", "y"}
    if name not in cells and (placed or not table.in_soil):
        raise cells.missing(repr(quantity))
    table.read_times()
    given = _long(table, name) if name in cells else _wide(table)
    if np.isnan(given["values"]).all():
        raise refuse(cells.path, cells.header_row, "there is no measurement below the header.")
    place = dict(request.place)
    for repeated in request.place:
        if own := [given[name] for name in given.keys() & _RIVALS.get(repeated, {repeated})]:
            if repeated == "probe" or not all(np.allclose(at, place[repeated]) for at in own):
                raise InputError(repeated, f"would have no effect, since {cells.path} gives it.")
            del place[repeated]
    found = Observations(quantity, **given, **place)
    found.sign_in_doubt = request.sign is None
    if quantity.startswith(CONCENTRATION):
        found.unit = table.label(name)
    elif not table.in_soil:
        found.dimension = cells.wanted[name].dimension if cells.units[name] else request.dimension
        found.cumulative, found.span = _what_a_row_holds(cells.titles[name], request.cumulative)
        found.whole_days = table.whole_days
    return found


def _long(table: MeasuredColumns, name: str) -> dict[str, Any]:
    cells, request = table.cells, table.request
    if not table.in_soil:
        table.adopt_unit(name)
    places = places_of_rows(cells, table.units)
    ends = {**request.place, **places}
    thickness = np.subtract(ends.get("bottom", 0), ends.get("top", 0))
    values, sign = table.values(name, thickness, alone=True), request.sign
    if sign is None and request.quantity == "water_table_depth":
        sign = level_sign(cells, name, values)
    elif sign is None and _ONE_WAY.fullmatch(request.quantity) and not np.any(values > 0):
        sign = -1  # as a loss, which is the only way that it goes
    given = {"times": table.times, "values": values * (sign or 1)}
    if request.own_sigma and "sigma" in cells:
        given["sigma"] = table.sigma(name, values)
    return given | places


def _wide(table: MeasuredColumns) -> dict[str, Any]:
    cells, request, quantity = table.cells, table.request, table.request.quantity
    others = [other for other in cells.others if not is_flag(other.title)]
    others += [
        Unread(cells.titles[n], cells.units[n], cells.header.index(cells.titles[n]))
        for n in PLACES
        if n in cells
    ]
    titles = [other.title for other in others]
    for title in (title for title in titles if titles.count(title) > 1):
        raise refuse(cells.path, cells.header_row, f"there are two columns {title!r}.")
    probes = {key(name): name for name in request.probes or ()} | {n: n for n in request.probes or ()}
    names = {title: split_header(title)[0] for title in titles}
    named = {t: probe for t in titles if (probe := probes.get(names[t]) or probes.get(key(names[t])))}
    layers = {} if named else {t: found for t in titles if (found := layer_of(t, table.column, table.units))}
    if not layers and request.probes is None:
        named = names
    if not (used := [other for other in others if other.title in (named or layers)]):
        raise cells.missing(f'{quantity!r}, a depth such as "10 cm", or a probe')
    if rest := [repr(title) for title in titles if title not in (named or layers)]:
        what = "probe" if named else f"depth of {quantity}"
        warn(f"{cells.path}: these columns name no {what}, and are not read: {', '.join(rest[:8])}.")
    top, bottom = np.array([(one.top, one.bottom) for one in layers.values()]).reshape(-1, 2).T
    if layers and all(one.bare for one in layers.values()) and like_metres(bottom, table.units):
        title = used[-1].title
        raise refuse(
            cells.path, cells.header_row, f'the depths have no unit: write "{title} m" or "{title} cm".'
        )
    values = []
    for count, other in enumerate(used):
        layer = layers.get(other.title)
        if layer and (layer.unit or split_header(other.title)[1]):
            other = replace(other, unit=layer.unit)
        cells.adopt(name := f"column {count}", other, table.column)
        values.append(
            table.values(
                name, layer.bottom - layer.top if layer else 0, suction=bool(layer and layer.suction)
            )
        )
    if len(table.percent) > 1:
        raise refuse(
            cells.path,
            cells.header_row,
            "some columns look like percentages, and others do not. Give each its unit, or all a `unit`.",
        )
    given = {
        "times": np.tile(table.times, len(used)),
        "values": np.concatenate(values) * (request.sign or 1),
    }
    if named:
        return given | {"probe": np.repeat(list(named.values()), len(table.times))}
    return given | {"top": np.repeat(top, len(table.times)), "bottom": np.repeat(bottom, len(table.times))}


def _what_a_row_holds(title: str, cumulative: bool | None) -> tuple[bool | None, float | None]:
    """Whether amounts are totals so far, and the days that each covers, as far as user and header say."""
    word = next((word for word in SPANS if word in title.lower()), None)
    if cumulative is None and bool(word) != bool(_SO_FAR.search(title)):
        cumulative = not word
    return cumulative, SPANS.get(word or "")
