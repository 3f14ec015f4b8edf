"""The water balance of each crop's season."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from rootfem.errors import InputError, warn
from rootfem.physics.forcing import Season
from rootfem.processes.base import RunState
from rootfem.processes.irrigation.events import IRRIGATION
from rootfem.processes.uptake.sink import POTENTIAL_TRANSPIRATION, TRANSPIRATION
from rootfem.processes.water.balance import total
from rootfem.scheme.boundaries import EVAPORATION, RAIN
from rootfem.tabular import NONE, TIME, Array, Columns, Dimension, Quantities, Water

_LINES = {one.kind: one for one in (TRANSPIRATION, POTENTIAL_TRANSPIRATION, EVAPORATION, RAIN, IRRIGATION)}
_LONGEST_FALLOW = 366
"""In days. Soil that is bare for longer may be so only because a crop was expected to come again."""


def check_seasons(seasons: Sequence[Season], until: float, start: dt.datetime | None) -> None:
    """Refuse crops that all miss the run, and warn of a year in which none stands."""

    def when(time: float) -> str:
        return f"{start + dt.timedelta(days=time):%Y-%m-%d}" if start and abs(time) < 1e5 else f"{time:g} d"

    grown = [season for season in seasons if season.planting < until and season.harvest > 0]
    if not grown and not (seasons[0].perennial and seasons[0].planting <= 0):
        nearest = min(seasons, key=lambda season: max(season.planting - until, -season.harvest))
        raise InputError(
            "crop.planting",
            f"no crop grows during the run, from {when(0)} to {when(until)}: {nearest.name!r} stands from "
            f"{when(nearest.planting)} to {when(nearest.harvest)}. Correct the date of planting or the run's "
            "times, or leave the crop out for bare soil.",
        )
    ends, starts = [0.0, *(one.harvest for one in grown)], [*(one.planting for one in grown), until]
    first, last = max(zip(ends, starts, strict=True), key=lambda span: span[1] - span[0])
    if last - first > _LONGEST_FALLOW:
        warn(
            f"The soil is bare for {last - first:.0f} days, from {when(first)} to {when(last)}. A crop "
            "stands for one season: to grow it every year, give it `every = 1`."
        )


class Seasons:
    """Notes the totals at each planting and harvest, on which it makes the steps land."""

    def __init__(self, seasons: Sequence[Season], amount: Dimension) -> None:
        self._seasons, self._amount = seasons, Water(amount)
        self._yields = any(season.yield_response for season in seasons)
        self._edges = [edge for season in seasons for edge in (season.planting, season.harvest)]

    def breaks(self, until: float) -> Array:
        """Every midnight too, so that the series has a row for each day of fallow."""
        return np.r_[self._edges, np.arange(1.0, until)]

    def _totals(self, run: RunState) -> dict[str, float]:
        return {line: total(run.stepper, account) for line, account in _LINES.items()}

    def track(self, run: RunState) -> None:
        k = int(run.tracked.get("season_edges", 0))
        while k < len(self._edges) and self._edges[k] <= run.time * (1 + 1e-10):
            run.tracked |= {f"season_edge{k}_{line}": value for line, value in self._totals(run).items()}
            run.tracked["season_edges"] = k = k + 1

    def _rows(self, run: RunState) -> dict[str, Columns]:
        """For each season that the run has seen some of."""
        now, rows = self._totals(run), {}
        for k, season in enumerate(self._seasons):
            if season.harvest > 0 and season.planting < run.time:
                row = {"planting": (season.planting, TIME), "harvest": (season.harvest, TIME)}
                for line in _LINES:
                    first, last = (
                        run.tracked.get(f"season_edge{2 * k + e}_{line}", now[line]) for e in (0, 1)
                    )
                    row[line] = last - first, self._amount
                ratio = _relative(row["transpiration"][0], row["potential_transpiration"][0])
                rows[season.name] = row | {"relative_transpiration": (ratio, NONE)}
                if self._yields:
                    rows[season.name]["relative_yield"] = _yield(season, row), NONE
        return rows

    def summary(self, run: RunState) -> Quantities:
        now = self._totals(run)
        lines: Quantities = {
            ("relative_transpiration",): (
                _relative(now["transpiration"], now["potential_transpiration"]),
                NONE,
            )
        }
        for name, row in self._rows(run).items():
            lines |= {("seasons", name, key): pair for key, pair in row.items()}
        return {path: (None if math.isnan(value) else value, unit) for path, (value, unit) in lines.items()}

    def table(self, run: RunState) -> Columns:
        rows = self._rows(run)
        columns = next(iter(rows.values()), {})
        table = {key: ([row[key][0] for row in rows.values()], unit) for key, (_, unit) in columns.items()}
        return {"crop": (list(rows), NONE)} | table if rows else {}


def _yield(season: Season, row: Columns) -> float:
    """By FAO-33. The soil's evaporation counts alike in the actual and the greatest evapotranspiration."""
    actual, potential = (
        row[key][0] + row["evaporation"][0] for key in ("transpiration", "potential_transpiration")
    )
    return float(np.clip(1 - (season.yield_response or math.nan) * (1 - _relative(actual, potential)), 0, 1))


def _relative(actual: float, potential: float) -> float:
    return actual / potential if potential > 0 else math.nan
