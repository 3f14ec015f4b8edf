"""Crops that come again, perennials, degree-days, yields and managed irrigation."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx
from support.cases import column as case
from support.meshes import refused

import rootfem as rf
from rootfem.geometry import column
from rootfem.physics.plants.crop_catalogue import PERENNIALS

LOAM, START = rf.soil("loam"), dt.datetime(2022, 1, 1)
SHORT = {"kcb": [0.2, 1, 0.6], "height": 50, "root_depth": 40, "stress": rf.Feddes(0, -1, -400, -8000)}


def steady_weather(days=1200, **more):
    return rf.Weather(reference_evapotranspiration=rf.TimeTable([days], [0.4]), start=START, **more)


def day(*date):
    return (dt.datetime(*date) - START).days


def plot(calendar=None, weather=None, **more):
    ends = {"top": rf.Atmosphere(weather or calendar.weather), "bottom": rf.FreeDrainage()}
    given = {"soil": LOAM, "initial_head": -100, "boundaries": ends, "probes": {"p": 10}}
    return rf.Richards(column(80), **given | ({"roots": calendar.roots()} if calendar else {}) | more)


def test_a_rotation_comes_again_on_its_own_dates():
    crops = [
        rf.crop("maize", planting=dt.date(2022, 4, 25), every=2),
        rf.crop("potato", planting=dt.date(2023, 4, 10), every=2, until=dt.date(2024, 12, 31)),
    ]
    seasons = rf.CropCalendar(crops, steady_weather(1800)).seasons
    assert [(one.name, one.planting) for one in seasons] == [
        ("maize", day(2022, 4, 25)),
        ("potato", day(2023, 4, 10)),
        ("maize-2", day(2024, 4, 25)),
        ("maize-3", day(2026, 4, 25)),
    ]


@pytest.mark.parametrize("name", PERENNIALS)
def test_a_perennial_stands_through_the_whole_run(name):
    crop = rf.crop(name, planting=dt.date(2024, 4, 1))
    calendar = rf.CropCalendar(crop, steady_weather())
    assert {calendar.root_depth(time) for time in np.arange(0.5, 1200, 10)} == {crop.root_depth[1]}
    full = day(2022, 4, 1) + sum(crop.stages[:2]) + 1
    assert calendar.kcb(full) == calendar.kcb(full + 365) == approx(crop.kcb[1])
    if sum(crop.stages) < 300:
        assert calendar.kcb(day(2022, 3, 20)) == crop.dormant_kcb


def test_a_winter_under_an_orchard_is_a_run_like_any_other():
    orchard = case(
        weather={"rain": 0.2, "reference_evapotranspiration": 0.1},
        crop={"name": "apple", "planting": dt.date(2024, 4, 1)},
        roots=None,
        boundary={"top": {"type": "atmosphere"}, "bottom": {"type": "free-drainage"}},
        time={"start": dt.date(2024, 1, 1), "end": dt.date(2024, 1, 20)},
    )
    assert rf.run_case(orchard, "out", report=False).summary["transpiration"] == 0


def test_degree_days_make_a_warm_season_shorter():
    crop = rf.Crop(planting=10, degree_days=[100, 200, 300, 100], base_temperature=8, every=1, **SHORT)
    calendar = rf.CropCalendar(
        crop, steady_weather(700, temperature=rf.TimeTable([20, 30, 365, 700], [18, 3, 18, 28]))
    )
    cool, warm = calendar.seasons
    assert (*cool.stage_ends, cool.harvest) == approx((30, 50, 80, 90), abs=10.01)
    assert (cool.harvest, warm.harvest - warm.planting) == approx((90, 35))
    assert calendar.kcb(40.5) == approx(0.2 + 0.8 * 105 / 200)
    with refused("crop.degree_days", "temperature"):
        rf.CropCalendar(crop, steady_weather())


def test_the_yield_falls_by_ky_times_the_lack_of_evapotranspiration():
    crop = rf.Crop(planting=0, stages=[5, 5, 20, 10], yield_response=1.25, **SHORT)
    season = plot(rf.CropCalendar(crop, steady_weather())).run(40).summary["seasons"]["crop"]
    lack = (season["potential_transpiration"] - season["transpiration"]) / (
        season["potential_transpiration"] + season["evaporation"]
    )
    assert 0.2 < lack < 0.8 and season["relative_yield"] == approx(1 - 1.25 * lack)


def test_only_the_efficient_share_reaches_the_field():
    summary = plot(weather=rf.Weather(), irrigation=rf.Irrigation([1], 2, efficiency=0.7)).run(3).summary
    assert (summary["irrigation"], summary["irrigation_drawn"]) == approx((1.4, 2))


def test_a_wetted_share_cuts_evaporation_until_it_rains():
    weather = rf.Weather(rain=rf.TimeTable([3, 4, 5, 9], [0, 0.2, 0.5, 0]), evaporation=0.05)
    summary = plot(weather=weather, irrigation=rf.Irrigation([1, 2], 1, wetted=0.3)).run(6).summary
    assert summary["evaporation"] == approx(0.05 * (3 + 3 * 0.3))


def test_each_stage_has_its_threshold_and_each_season_its_cap():
    crops = [rf.Crop(planting=start, stages=[10, 10, 10, 10], **SHORT) for start in (0, 45)]
    calendar = rf.CropCalendar(crops, steady_weather())
    water = rf.Irrigation(trigger=rf.HeadTrigger("p", [-9e4, -9e4, -50, -9e4]), amount=1, max_per_season=3.5)
    events = plot(calendar, irrigation=water).run(90).tables["irrigation"]
    assert events["amount"] == approx([1, 1, 1, 0.5] * 2)
    assert events["time"][[0, 4]] == approx([20, 65])
    with refused("irrigation.trigger.head", "needs a crop"):
        plot(weather=rf.Weather(), irrigation=water).run(1)


def test_management_in_a_case():
    water = {"trigger": {"depletion": [0.9, 0.2, 0.2, 0.9]}, "efficiency": 0.8, "max_per_season": "50 mm"}
    farm = case(
        weather={"reference_evapotranspiration": 0.5, "temperature": "77 °F"},
        crop={"name": "maize", "planting": 0, "degree_days": [60, 90, 150, 60], "base_temperature": 10},
        irrigation=water,
        roots=None,
        boundary={"top": {"type": "atmosphere"}, "bottom": {"type": "free-drainage"}},
        time={"end": 25},
    )
    summary = rf.run_case(farm, "out").summary
    assert (summary["irrigation_drawn"], summary["irrigation"]) == approx((5, 4))
    assert summary["seasons"]["maize"]["harvest"] == approx(24)
    assert 0 < summary["seasons"]["maize"]["relative_yield"] < 1


def test_yearly_points_are_joined_across_the_new_year_and_the_leap_day():
    leaves = rf.Yearly({"03-01": 1, "12-02": 3}, start=START)
    assert [leaves(day(year, 3, 1)) for year in (2022, 2024, 2031)] == approx([1, 1, 1])
    assert leaves(day(2023, 1, 1)) == approx(3 - 2 * 30 / 89)


def test_stones_scale_the_water_and_the_conductivity():
    stony, heads = LOAM.with_stones(0.3), np.array([0.0, -30, -1000])
    assert stony.water_content(heads) == approx(0.7 * LOAM.water_content(heads))
    assert stony.conductivity(heads) == approx(0.7 * LOAM.conductivity(heads))
