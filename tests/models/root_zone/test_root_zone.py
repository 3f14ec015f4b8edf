"""The two-scale root zone, and its steady-rate form."""

import numpy as np
import pytest
from pytest import approx
from support.meshes import SHAPES, refused

import rootfem as rf
from rootfem.geometry import column, slab

LOAM = rf.soil("loam")
BOTH = pytest.mark.parametrize("model", [rf.RootZone, rf.Richards])


def plant(demand=0.5, length_density=1, **more):
    return rf.HydraulicRoots(demand, length_density=length_density, radius=0.03, limit_head=-15000, **more)


def run(model, until, domain=None, outputs=(), **more):
    settings = {"soil": LOAM, "initial_head": -200, "roots": plant()} | more
    result = model(domain or column(40, cells=10), **settings).run(until, outputs)
    assert result.summary["balance_error"] < 1e-6
    assert result.summary.get("scale_error", 0) < 1e-5
    return result


@BOTH
def test_even_roots_in_even_soil_are_one_root_in_a_pot(model):
    """Each of the 40 cm of root under 1 cm² has 1 cm³ of soil. Vertical flow is all but shut off."""
    soil = rf.soil("loam", Ks=LOAM.Ks / 1e6, anisotropy=1e6)
    root = rf.GrowingRoot(radius=0.03, length=40, max_uptake=0.5 / 40, limit_head=-15000)
    pot = rf.Pot(soil=LOAM, root=root, half_distance=np.pi**-0.5, initial_head=-200, max_step=0.5).run(8, [])
    result = run(model, 8, column(40, cells=2), soil=soil)
    near = 0.003 if model is rf.RootZone else 0.03
    assert result.summary["stress_onset"] == approx(pot.summary["stress_onset"], rel=near)
    assert result.summary["transpiration"] == approx(pot.summary["uptake"], rel=near)
    assert result.summary["min_root_head"] == approx(-15000)


@BOTH
@pytest.mark.parametrize("lift", [False, True])
def test_the_plant_stops_with_its_demand_beside_a_large_flow(model, lift):
    roots = plant(rf.TimeTable([1, 2, 3], [0.2, 0, 0.1]), hydraulic_lift=lift)
    ends = {"top": rf.Head(10), "bottom": rf.FreeDrainage()}
    result = run(model, 3, soil=rf.soil("sand"), initial_head=0, boundaries=ends, roots=roots)
    assert result.summary["transpiration"] == approx(0.3, rel=2e-3)


def test_the_plant_meets_a_daily_demand_and_recovers_by_dawn():
    demand = rf.Daylight(daily=rf.TimeTable([1, 2], [0.2, 0.4]))
    result = run(rf.RootZone, 2, outputs=[1, 1.25, 1.5], roots=plant(demand))
    series = result.series
    assert [series.where(time=t)["transpiration"][0] for t in (1, 2)] == approx([0.2, 0.6], rel=2e-3)
    dawn, noon = series.where(time=1.25), series.where(time=1.5)
    assert noon["root_head"] < noon["mean_soil_head"] < noon["predawn_head"] == dawn["root_head"]
    assert result.tables["layers"].where(time=1.5)["uptake_rate"].sum() == approx(0.4 * np.pi, rel=1e-4)
    radial = result.tables["radial_profiles"].where(time=1.5, depth=20)
    assert radial["radius"][[0, -1]] == approx([0.03, np.pi**-0.5])
    assert radial["head"][0] == approx(noon["root_head"][0])
    assert np.all(np.diff(radial["head"]) > 0)


@pytest.mark.parametrize("lower", ["sand", "clay"])
def test_a_storm_saturates_the_top_of_a_layered_soil(lower):
    weather = rf.Weather(rain=rf.TimeTable([0.3, 1], [100, 0]), evaporation=0.2)
    result = run(
        rf.RootZone,
        1,
        column(40, cells=10, layers={"upper": 12, "lower": 40}),
        [0.3],
        soil={"upper": rf.soil("silt loam"), "lower": rf.soil(lower)},
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        radial_cells=8,
    )
    assert result.profiles.where(time=0.3)["water_content"][:2] == approx(0.45, abs=1e-3)
    assert result.summary["runoff"] > 10
    assert result.summary["transpiration"] == approx(0.5, rel=1e-4)


@BOTH
def test_a_layer_without_roots_gives_them_nothing(model):
    density = rf.DepthProfile([0, 12, 28, 40], [2, 0, 0, 1])
    result = run(model, 1, roots=plant(0.2, density))
    profile = result.profiles.where(time=1)
    assert np.array_equal(profile["sink"] > 0, np.abs(profile["depth"] - 20) > 6)
    assert np.trapezoid(profile["sink"], profile["depth"]) == approx(0.2, rel=1e-4)


@BOTH
@pytest.mark.parametrize("lift", [False, True])
def test_roots_wet_dry_soil_only_with_hydraulic_lift(model, lift):
    start = rf.DepthProfile([16, 20], [-8000, -100])
    result = run(model, 0.5, initial_head=start, roots=plant(0, hydraulic_lift=lift))
    before, after = (result.profiles.where(time=t, depth=0)["water_content"][0] for t in (0, 0.5))
    assert after - before > 0.01 if lift else after == approx(before, abs=1e-6)
    assert result.summary["transpiration"] == approx(0, abs=1e-4 * (after - before) * 16 + 1e-9)


def test_soil_drier_than_the_limit_gives_nothing():
    summary = run(rf.RootZone, 1, initial_head=-20000).summary
    assert summary["transpiration"] == approx(0, abs=1e-9)
    assert summary["stress_onset"] == 0


def test_steady_rate_uptake_is_the_same_in_every_dimension():
    found = {}
    for name, (make, area) in SHAPES.items():
        summary = run(rf.Richards, 3, make(), initial_head=-500, roots=plant(1.0)).summary
        found[name] = [summary["transpiration"] / area, summary["stress_onset"]]
    assert found["column"][0] < 2.5
    for name, values in found.items():
        assert values == approx(found["column"], rel=2e-3), name


def test_bad_input_names_its_field():
    with refused("domain"):
        run(rf.RootZone, 1, slab(1, 1, cells=1))
    with refused("roots"):
        run(rf.RootZone, 1, roots=rf.Roots(1, rf.UniformDensity(5)))
    with refused("radial_cells"):
        run(rf.RootZone, 1, radial_cells=1)
