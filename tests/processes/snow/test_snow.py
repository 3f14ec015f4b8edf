"""Snow that is stored, melts, insulates and stops evaporation."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.cases import column as case
from support.meshes import refused

import rootfem as rf
from rootfem.geometry import column

LOAM = rf.soil("loam")
THAW = rf.Weather(
    rain=rf.TimeTable([5, 20], [0.8, 0]), evaporation=0.05, temperature=rf.TimeTable([8, 20], [-4, 4])
)


def plot(weather=THAW, concentration=None, **more):
    ends = {"top": rf.Atmosphere(weather, concentration=concentration), "bottom": rf.FreeDrainage()}
    return rf.Richards(column(100), **{"soil": LOAM, "initial_head": -100, "boundaries": ends} | more)


def test_snow_waits_for_the_thaw_and_stops_evaporation():
    result = plot().run(20, [8, 10])
    summary, series = result.summary, result.series
    assert summary["snow"] == approx(
        {"snowfall": 4, "melt": 4, "water_equivalent": 0, "max_water_equivalent": 4}
    )
    assert np.interp([8, 10], series["time"], series["snow.water_equivalent"]) == approx([4, 2])
    assert np.interp(8, series["time"], series["infiltration"]) == approx(0, abs=1e-12)
    assert (summary["rain"], summary["evaporation"]) == approx((4, 0.05 * 8))
    assert summary["balance_error"] < 1e-6
    assert "snow" in result.figures()


def test_without_snow_it_all_soaks_in_at_once():
    summary = plot(snow=False).run(5).summary
    assert "snow" not in summary and summary["infiltration"] == approx(4)


@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.floats(0, 2), st.integers(-6, 6).filter(bool)), min_size=2, max_size=8))
def test_the_pack_is_that_of_a_daily_ledger(days):
    rain, air = np.array(days).T
    times, pack = np.arange(1, len(days) + 1), 1.0
    for fall, warmth in days:
        pack = pack + fall if warmth < 0 else max(pack - 0.3 * warmth, 0)
    weather = rf.Weather(rain=rf.TimeTable(times, rain), temperature=rf.TimeTable(times, air))
    summary = plot(weather, snow=rf.Snow(initial=1, melt_factor=0.3)).run(len(days)).summary
    assert summary["snow"]["water_equivalent"] == approx(pack, abs=1e-7)


def test_solutes_in_snow_come_with_its_melt():
    result = plot(concentration={"x": 2}, solutes={"x": rf.Solute(dispersivity=3)}).run(20, [8, 10])
    stored = np.interp([8, 10, 20], result.series["time"], result.series["solutes.x.storage_change"])
    assert stored == approx([0, 4, 8], abs=1e-4)


def test_the_pack_insulates_by_its_depth_over_its_conductivity():
    """25 cm of snow at 0.25 W/m/K resist as much as a metre of soil at 1."""
    result = plot(
        soil=rf.Gardner(alpha=0.02, Ks=1e-7, thermal_conductivity=1),
        boundaries={"top": rf.Atmosphere(rf.Weather(temperature=-6)), "bottom": rf.Flux(0, temperature=10)},
        heat=rf.Heat(initial=6),
        snow=rf.Snow(initial=5, density=0.2, conductivity=0.25),
        probes={"top": 0},
    ).run(200)
    assert result.summary["probes"]["top"]["temperature"] == approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("tmean (C)", "-5"),
        ("temperature (°F)", "23"),
        ("tmean (K)", "268.15"),
        ("tmin (C),tmax (C)", "-11,1"),
    ],
)
def test_a_files_temperatures_bring_snow_by_default(header, row):
    Path("w.csv").write_text(
        f"date,rain (mm),potential_evaporation (mm),{header}\n2024-01-01,10,0,{row}\n2024-01-02,10,0,{row}\n",
        "utf-8",
    )
    winter = case(weather={"file": "w.csv"}, roots=None, boundary__top={"type": "atmosphere"})
    assert rf.run_case(winter, "out", report=False).summary["snow"]["water_equivalent"] == approx(2)


def test_snow_needs_a_temperature_and_a_density_in_its_unit():
    with refused("snow", "temperature"):
        plot(rf.Weather(rain=1), snow=rf.Snow())
    with refused("density", "kg/m³"):
        rf.Snow(density=250)
