"""Crops one after another under a weather, with fallow between."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from rootfem.errors import InputError, collect_warnings, warn
from rootfem.physics.daily import FOR_EVER, scaled
from rootfem.physics.forcing import TimeTable, Weather
from rootfem.physics.plants.crop_seasons import in_order
from rootfem.physics.plants.crops import GRASS_STRESS, SMALLEST, UNNAMED, WET_LIMIT, Crop
from rootfem.physics.plants.densities import LinearDensity
from rootfem.physics.plants.roots import Roots
from rootfem.physics.plants.stress import SeasonalStress

_GRASSES = ("grass", "pasture")


class CropCalendar:
    """Crops under a weather that has a reference evapotranspiration.

    Its own `weather` has the crops' potential transpiration and evaporation, for an Atmosphere. Its `kcb`,
    `cover` and `root_depth` are tables in time. A run in which no crop stands is refused, and one with over a
    year of bare soil warns.

    The summary gains `relative_transpiration`, which is actual over potential. It also gains `seasons.NAME`,
    with the same for each season, its times, and its `transpiration`, `potential_transpiration`,
    `evaporation`, `rain`, `irrigation` and, for a crop with a `yield_response`, `relative_yield`. The table
    `seasons` has them too. A name that comes again is numbered, as in "maize-2". The series gains
    `root_depth`.

    Args:
        crops: One Crop, or a list for a rotation.
        weather: The Weather.
    """

    def __init__(self, crops: Crop | Sequence[Crop], weather: Weather) -> None:
        crops = list(crops) if isinstance(crops, Sequence) else [crops]
        if not crops or not all(isinstance(crop, Crop) for crop in crops):
            raise InputError("crop", "must be a Crop, or a list of them.")
        if not isinstance(weather, Weather) or weather.reference_evapotranspiration is None:
            raise InputError(
                "crop",
                "needs a weather with a reference evapotranspiration: given, in a column of its file, "
                "or computed from the station's measurements.",
            )
        with collect_warnings(list(weather.warnings)) as said:
            self._stands = in_order(crops, weather)
            self.crops, self.seasons = [s.crop for s in self._stands], tuple(s.season for s in self._stands)
            for crop in crops:
                _check_reference(crop, weather.reference)
                _doubt(crop)
        self.kcb, soil, self.cover, self.root_depth = self._tables(weather.reference)
        leaves = weather.leaf_area_index
        if leaves is None and weather.interception:
            index = -np.log1p(-self.cover.values) / weather.extinction
            leaves = TimeTable(self.cover.times, np.minimum(index, 30))
        self.weather = replace(
            weather,
            transpiration=scaled(weather.reference_evapotranspiration, self.kcb),
            evaporation=scaled(weather.reference_evapotranspiration, soil),
            leaf_area_index=leaves,
            unsplit=False,
            seasons=self.seasons,
            warnings=tuple(said),
        )

    def _tables(self, reference: str) -> list[TimeTable]:
        edges = [edge for season in self.seasons for edge in (season.planting, season.harvest)]
        days = [np.arange(math.ceil(season.planting), season.harvest) for season in self.seasons]
        times = np.unique(np.concatenate([edges, *days, [FOR_EVER]]))
        times = times[times > 0]
        middles = (np.r_[0.0, times[:-1]] + times) / 2
        values = np.zeros((4, len(times)))
        values[1] = WET_LIMIT[reference]
        for crop, season, age, dormant_until in self._stands:
            first, last, waking = np.searchsorted(middles, [season.planting, season.harvest, dormant_until])
            values[:, first:last] = crop.state(age(middles[first:last]), reference)
            values[:, last:waking] = crop.state(np.full(1, -1.0), reference)
        return [TimeTable(times, row) for row in values]

    @property
    def stress(self) -> Callable[..., Any] | None:
        """Each crop's stress function in its season, or None if no crop has one or a name."""
        return self._stress() if any(crop.stress or crop.name != UNNAMED for crop in self.crops) else None

    def _stress(self) -> Callable[..., Any]:
        own = {key: _stress_of(crop) for key, crop in {id(crop): crop for crop in self.crops}.items()}
        laws = tuple(own[id(crop)] for crop in self.crops)
        if all(law == laws[0] for law in laws):
            return laws[0]
        return SeasonalStress(tuple(stand.dormant_until for stand in self._stands[:-1]), laws)

    def roots(self, density: Callable[..., Any] = LinearDensity, stress: Any = None, **options: Any) -> Roots:
        """Roots with the crops' demand, depth and stress.

        Args:
            density: What makes the root density from the rooting depth.
            stress: A stress function in place of the crops' own.
            **options: Further arguments of Roots.
        """
        stress = self._stress() if stress is None else stress
        return Roots(self.weather.transpiration, density(self.root_depth), stress, **options)


def _stress_of(crop: Crop) -> Callable[..., Any]:
    """Another crop's thresholds are no stand-in: on a wet clay, they can change transpiration threefold."""
    if crop.stress is not None:
        return crop.stress
    if crop.name == UNNAMED:
        warn("The crop has no name and no `stress`, so it has the thresholds of water stress of pasture.")
    elif crop.name.lower() not in _GRASSES:
        raise InputError(
            "crop.stress",
            f"is needed for {crop.name!r}, whose thresholds of water stress are not known. Give its own in "
            'this form, which has pasture\'s, in cm: stress = { law = "feddes", h1 = -10, h2 = -25, '
            "h3 = -200, h3_low = -800, h4 = -8000 }. In Python, give it a Feddes.",
        )
    return GRASS_STRESS


def _check_reference(crop: Crop, reference: str) -> None:
    if crop.reference not in (None, reference):
        raise InputError(
            "crop.kcb",
            f"is needed for {crop.name!r}: its coefficients are for the {crop.reference} reference, and the "
            f"weather's is {reference}. Give those for {reference}, or a weather for {crop.reference}.",
        )


def _doubt(crop: Crop) -> None:
    for name in ("height", "root_depth"):
        if 0 < (full := getattr(crop, name)[1]) < SMALLEST:
            warn(
                f"The full {name} of {crop.name!r} is only {full:g} cm. "
                f'If the unit is metres, say so: "{full:g} m".'
            )
    if crop.stages and sum(crop.stages) < 5:
        warn(f"The stages of {crop.name!r} last only {sum(crop.stages):.3g} days in all. Check their unit.")
