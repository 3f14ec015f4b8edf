"""The air's temperature from a table of weather, for snow, heat and degree-days.

It is the column of the mean, or where that has no value, the mean of the highest and the lowest. Gaps of up
to ten days are interpolated, with a warning. One extreme alone is refused, if it is cold enough for snow.
"""

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.files.instruments import measured
from rootfem.files.tables.series import Series
from rootfem.physics.forcing import Means
from rootfem.physics.heat.temperature import HOTTEST_MEAN
from rootfem.tabular import Array

_LONGEST_GAP = 10.0
_EXTREMES = ("max_temperature", "min_temperature")
_MAY_SNOW = (10.0, 0.0)
"""In °C, for each of those."""


def air_temperature(series: Series) -> Means | None:
    """None if the table has none."""
    names = [*["temperature"] * series.has("temperature"), *_EXTREMES * all(map(series.has, _EXTREMES))]
    if not names:
        _check_lone_extreme(series)
        return None
    try:
        table = series.table(_whole(series, names))
    except InputError as error:
        left_out = ", ".join(f'{name} = ""' for name in names)
        advice = f" Snow and heat need the temperature. To go without, set columns = {{ {left_out} }}."
        raise InputError(error.field, error.cause + advice) from None
    return Means(table.times, table.values, start=table.start)


def _check_lone_extreme(series: Series) -> None:
    for name, other, limit in zip(_EXTREMES, reversed(_EXTREMES), _MAY_SNOW, strict=True):
        if series.has(name) and np.any(measured(series, name, optional=True)[series.line.needed] < limit):
            raise InputError(
                series.cells.path,
                f"has a {name} at which it may snow, but no {other} and no mean temperature. Add one, or to "
                "go "
                f'without snow, set columns = {{ {name} = "" }}.',
            )


def _whole(series: Series, names: list[str]) -> Array:
    line, path, values = series.line, series.cells.path, np.full(len(series.line.times), np.nan)
    assert line.intervals is not None
    for group in ["temperature"], list(_EXTREMES):
        if group[0] in names and np.isnan(values[line.needed]).any():
            own = np.mean([measured(series, name, optional=True) for name in group], axis=0)
            values = np.where(np.isnan(values), own, values)
            if (
                not series.cells.units[group[0]]
                and (mean := np.nanmean(np.r_[own[line.needed], 0])) > HOTTEST_MEAN
            ):
                raise series.no_unit(group[0], f"a mean of {mean:.0f} is warm for °C", "°F", "°C")
    known, lacking = ~np.isnan(values), np.zeros(len(values), bool)
    lacking[line.needed] = ~known[line.needed]
    if not lacking.any():
        return values
    longest = np.bincount(np.cumsum(known), line.intervals * lacking).max()
    if longest > max(_LONGEST_GAP, line.timing.fill_gaps) or not known.any():
        raise InputError(
            path, f"the temperature has a gap of {longest:g} days. Fill it in, or set `fill_gaps`."
        )
    warn(f"{path}: the temperature is missing in {lacking.sum()} of the rows, and is interpolated there.")
    return np.where(lacking, np.interp(line.times, line.times[known], values[known]), values)
