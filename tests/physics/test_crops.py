"""Crop calendars, interception and the totals that they rest on."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

import rootfem as rf
from rootfem.errors import collect_warnings
from rootfem.physics.daily import ByDay, Totals, scaled
from rootfem.physics.plants.crop_catalogue import CROPS
from rootfem.physics.plants.crops import GRASS_STRESS
from rootfem.physics.weather.interception import Canopy

BEAN = {"stages": [25, 25, 30, 20], "kcb": [0.15, 1.14, 0.25], "height": 40, "root_depth": [30, 80]}
WEATHER = rf.Weather(reference_evapotranspiration=0.5, start="2024-05-01")


def test_kcb_is_level_rises_is_level_and_falls():
    kcb = rf.Crop(planting=0, **BEAN).state(np.array([12, 37, 65, 90]), "grass")[0]
    assert kcb == approx([0.15, 0.15 + 0.99 * 12 / 25, 1.14, (1.14 + 0.25) / 2])


@pytest.mark.parametrize(("reference", "bare"), [("grass", 1.2), ("alfalfa", 1.0)])
def test_the_split_follows_the_dual_coefficient(reference, bare):
    weather = rf.Weather(reference_evapotranspiration=0.5, reference=reference)
    calendar = rf.CropCalendar(rf.Crop(planting=10, harvest=120, **BEAN), weather)
    T, E = calendar.weather.transpiration, calendar.weather.evaporation
    assert (T(5), E(5), T(121), E(500)) == approx((0, bare / 2, 0, bare / 2))
    assert (T(20), E(20)) == approx((0.075, (bare - 0.15) / 2))
    assert (T(70), E(70)) == approx((0.57, max(bare - 1.14, 0.05) / 2))
    assert T(119) == approx(0.125)
    assert [calendar.root_depth(t) for t in (5, 20, 47.5, 115)] == approx([0, 30, 55, 80])


def test_a_rotation_is_put_in_order_and_its_harvest_day_may_be_shared():
    first = rf.Crop(planting=dt.date(2024, 5, 2), harvest="2024-06-30", name="bean", **BEAN)
    second = rf.Crop(planting="2024-06-30", name="bean", **BEAN)
    assert rf.CropCalendar(first, WEATHER).seasons[0][:3] == ("bean", 1, 61)
    assert [s[:3] for s in rf.CropCalendar([second, first], WEATHER).seasons] == [
        ("bean", 1, 60),
        ("bean-2", 60, 160),
    ]
    with pytest.raises(rf.InputError, match=r"crop\.2\.planting.*harvest"):
        rf.CropCalendar([first, rf.Crop(planting=30, **BEAN)], WEATHER)


@pytest.mark.parametrize(
    "change",
    [
        {"stages": [1, 2, 3]},
        {"kcb": [15, 114, 25]},
        {"root_depth": [80, 30]},
        {"planting": "soon"},
        {"height": -1},
    ],
)
def test_a_mistake_names_its_field(change):
    with pytest.raises(rf.InputError) as caught:
        rf.Crop(**BEAN | {"planting": 0} | change)
    assert caught.value.field in change


def test_a_calendar_needs_a_reference_and_a_date_of_time_0():
    with pytest.raises(rf.InputError, match="reference evapotranspiration"):
        rf.CropCalendar(rf.Crop(planting=0, **BEAN), rf.Weather(transpiration=0.3))
    with pytest.raises(rf.InputError, match="date of time 0"):
        rf.CropCalendar(rf.Crop(planting="2024-05-01", **BEAN), rf.Weather(reference_evapotranspiration=1))


def test_doubtful_figures_are_said():
    with pytest.warns(rf.RootfemWarning, match="unit is metres"):
        rf.CropCalendar(rf.crop("maize", planting=0, height=2), WEATHER)
    with pytest.raises(rf.InputError, match="for the grass reference"):
        rf.CropCalendar(
            rf.crop("Corn", planting=0), rf.Weather(reference_evapotranspiration=1, reference="alfalfa")
        )


@pytest.mark.parametrize("name", CROPS)
def test_a_named_crop_has_its_own_thresholds_or_is_asked_for_them(name):
    calendar = rf.CropCalendar(rf.crop(name, planting=0), WEATHER)
    if name in ("barley", "oats", "maize", "potato", "spring-wheat", "winter-wheat"):
        assert calendar.roots().stress == calendar.stress != GRASS_STRESS
        return
    for use in (calendar.roots, lambda: calendar.stress):
        with pytest.raises(rf.InputError, match=f"crop.stress: is needed for '{name}'"):
            use()
    assert calendar.roots(stress=rf.SShaped(-800)).stress == rf.SShaped(-800)


def test_a_perennial_covers_the_ground_from_the_start():
    """FAO-56's equation 76 counts from the coefficient of dry, bare soil."""
    grass = rf.Crop(
        name="pasture", planting=0, stages=[9, 9, 9, 9], kcb=[0.85, 0.9, 0.9], height=[15, 15], root_depth=60
    )
    calendar = rf.CropCalendar(grass, WEATHER)
    assert calendar.cover(0.5) == pytest.approx((0.7 / 1.05) ** 1.075)
    assert calendar.roots().stress == GRASS_STRESS


@pytest.mark.parametrize("seed", range(5))
def test_scaling_by_day_scales_each_days_total(seed):
    random = np.random.default_rng(seed)
    factors, daily = random.random(6), rf.TimeTable(np.arange(1, 7), random.random(6))
    uneven = rf.TimeTable(np.r_[np.sort(random.uniform(0, 6, 9)), 6], random.random(10))
    for rate in (0.4, daily, uneven, rf.Daylight(daily=daily), rf.Cosine(0.3), lambda t: t):
        before, after = Totals(rate), Totals(scaled(rate, ByDay(factors.item)))
        for day in range(6):
            assert after.between(day, day + 1) == approx(factors[day] * before.between(day, day + 1))
    assert Totals(rf.Daylight(daily=daily)).until(6) == approx(daily.values.sum())


def test_interception_goes_by_the_days_rain_however_it_falls():
    braden = 0.1 * (1 - 1 / (1 + (1 - np.exp(-0.463 * 4)) * 0.5 / 0.1))
    for rain in (0.5, rf.TimeTable([0.25, 0.5, 1], [0, 2, 0]), rf.Cosine(0.5)):
        with collect_warnings() as said:
            canopy = Canopy(rf.Weather(rain=rain, leaf_area_index=4, interception=0.025))
        assert Totals(canopy.rate).until(1) == approx(braden)
        assert not said
