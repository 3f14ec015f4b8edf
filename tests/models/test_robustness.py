"""A slice of the robustness benchmark, and the kinds of problem on which the solver once stopped."""

from itertools import product

import numpy as np
import problems
import pytest
import robustness
from models.tiny import FORK
from pytest import approx
from scipy.integrate import solve_bvp
from support.meshes import scattered

import rootfem as rf
from rootfem.geometry import box, column

pytestmark = pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")
RICE = rf.Feddes(100, 55, -250, -15000)


def closed(result):
    assert result.summary["balance_error"] < 1e-6
    for solute in result.summary.get("solutes", {}).values():
        assert solute["balance_error"] < 1e-6 and solute["min_concentration"] >= 0
    assert all(one["balance_error"] < 1e-6 for one in result.summary.get("equations", {}).values())
    assert result.summary.get("heat", {}).get("balance_error", 0) < 1e-6
    return result.summary


def plant(demand=0.5, **more):
    density = rf.DepthProfile([0, 30], [2, 0])
    return rf.HydraulicRoots(demand, length_density=density, radius=0.02, limit_head=-15000, **more)


@pytest.mark.parametrize(
    ("family", "seed"),
    [*product(["columns"], range(10)), ("grids", 0), *product(["meshes", "sections"], range(3))],
)
def test_a_random_problem_converges_and_balances(family, seed):
    closed(problems.draw(family, seed).solve())


@pytest.mark.parametrize("seed", [0, 176])  # the second is singular to rounding
def test_a_random_single_root_converges_and_balances(seed):
    closed(robustness.single_root(seed))


@pytest.mark.parametrize(("model", "lift"), [*product([rf.Richards, rf.RootZone], [False, True])])
def test_roots_in_soil_without_water_take_the_rain_and_no_more(model, lift):
    """K underflows long before the roots' limit, and the soil holds 1e-8 cm to begin with."""
    summary = closed(
        model(
            column(50, cells=15),
            soil=rf.Gardner(alpha=0.1, Ks=5),
            initial_head=-220,
            boundaries={"top": rf.Atmosphere(rf.Weather(rain=rf.TimeTable([1, 2, 6], [0, 0.2, 0])))},
            roots=plant(hydraulic_lift=lift),
        ).run(6, [])
    )
    assert summary["transpiration"] == approx(0.2, rel=1e-3)
    assert summary["stress_onset"] == 0


def test_a_root_beside_a_dry_surface_meets_a_demand_that_starts_from_nothing():
    model = rf.Richards(
        column(46),
        soil=rf.soil("loam"),
        initial_head=-6,
        boundaries={"top": rf.Head(-9750)},
        roots=plant(rf.Cosine(0.5)),
    )
    summary = closed(model.run(0.5, []))
    assert summary["transpiration"] == approx(0.25, rel=2e-3)
    assert summary["newton_iterations"] < 1500


def test_flooded_rice_follows_the_saturated_equation():
    soil, depth = rf.soil("clay loam"), 30

    def slopes(d, y):  # the head, and the downward flux
        return [1 - y[1] / soil.Ks, -0.5 / depth * RICE(y[0])]

    d = np.linspace(0, depth, 61)
    exact = solve_bvp(slopes, lambda top, end: [top[0] - 50, end[1]], d, np.array([50 + d, 0 * d]), tol=1e-5)
    model = rf.Richards(
        column(depth),
        soil=soil,
        initial_head=rf.WaterTable(-50),
        boundaries={"top": rf.Head(50)},
        roots=rf.Roots(0.5, rf.UniformDensity(depth), RICE),
    )
    assert closed(model.run(1, []))["transpiration"] == approx(exact.y[1, 0], rel=1e-3)


def test_a_plate_with_a_vanishing_alpha_passes_water_at_its_full_conductivity():
    plate = rf.VanGenuchten(theta_r=0.999, theta_s=1, alpha=1e-20, n=1.001, Ks=0.07)
    boundaries = {"top": rf.Head(0), "bottom": rf.Head(-1000)}
    result = rf.Richards(column(0.5, cells=5), soil=plate, boundaries=boundaries).steady()
    assert closed(result)["outflow"]["bottom"] == approx(0.07 * 1000.5 / 0.5, rel=1e-6)


@pytest.mark.parametrize(("texture", "anisotropy"), [("clay", 10), ("clay", 100), ("silty clay", 1)])
def test_a_clay_dam_gives_charnys_discharge_in_few_iterations(texture, anisotropy):
    soil = rf.soil(texture, anisotropy=anisotropy)
    summary = closed(
        rf.Richards(
            scattered(600, 1200, cells=(8, 16)),
            soil=soil,
            initial_head=rf.WaterTable(500),
            boundaries={"left": rf.WaterTable(0), "right": rf.SeepageFace()},
        ).steady()
    )
    assert summary["outflow"]["right"] == approx(anisotropy * soil.Ks * 1200**2 / (2 * 600), rel=0.02)
    assert summary["newton_iterations"] < 1000


@pytest.mark.parametrize("start", [0, -100, -1e4])
def test_a_steady_state_is_hydrostatic_even_where_next_to_nothing_could_flow(start):
    soil, table = rf.Gardner(alpha=0.1, Ks=50), {"bottom": rf.Head(0)}
    result = rf.Richards(column(300), soil=soil, initial_head=start, boundaries=table).steady()
    assert result.profiles["head"] == approx(result.profiles["depth"] - 300, abs=1e-3)


def test_a_steady_root_zone_is_where_a_long_run_ends():
    model = rf.RootZone(
        column(50, cells=15),
        soil=rf.soil("loam"),
        initial_head=-1e5,
        boundaries={"bottom": rf.WaterTable(120)},
        roots=plant(),
        radial_cells=6,
        tolerance=1e-4,
    )
    rate = model.run(1e6, []).series["transpiration_rate"][-1]
    assert closed(model.steady())["transpiration"] == approx(rate, rel=1e-4)
    assert rate < 0.4


def test_the_radial_problems_follow_a_held_head_that_jumps():
    model = rf.RootZone(
        column(50, cells=15),
        soil=rf.soil("loam"),
        initial_head=-20,
        boundaries={"top": rf.Head(-3000)},
        roots=plant(),
        radial_cells=6,
    )
    assert closed(model.run(1, []))["scale_error"] < 1e-5


def network(soil, **more):
    roots = rf.RootNetwork(FORK, axial_conductance=0.05, radial_conductivity=2e-4, collar_head=-400)
    return rf.RootSystem(box(4, 4, 16, cells=(2, 2, 8)), soil=soil, roots=roots, **more)


@pytest.mark.parametrize("table", [60, -5])
def test_a_steady_root_system_is_where_a_long_run_ends(table):
    model = network(rf.soil("loam"), initial_head=-100, boundaries={"bottom": rf.WaterTable(table)})
    rate = model.run(100, []).series["transpiration_rate"][-1]
    assert closed(model.steady())["transpiration"] == approx(rate, rel=1e-4)


def test_a_root_system_in_soil_without_water_waits_for_the_rain():
    rain = rf.Atmosphere(rf.Weather(rain=rf.TimeTable([1, 2], [0, 3])))
    result = network(rf.Gardner(alpha=0.1, Ks=5), initial_head=-400, boundaries={"top": rain}).run(2, [1])
    closed(result)
    assert abs(result.series.where(time=1)["transpiration"][0]) < 1e-6
    assert result.summary["transpiration"] > 0.01


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(840, id="a root that starts with one site open"),
        pytest.param(1187, id="a site that runs dry before its radial nodes"),
        pytest.param(1869, id="a full column in which only rounding moves"),
        pytest.param(620, id="a steady root zone from air-dry soil"),
        pytest.param(560, id="a steady state with nothing left to evaporate"),
    ],
)
def test_a_column_that_once_failed(seed):
    later = "upscaled", "stomata", "modified", "hysteresis", "solutes", "heat", "winter", "management"
    closed(problems.draw("columns", seed, without=later).solve())


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        pytest.param("columns", 851, id="a solute that decays away within a step"),
        pytest.param("columns", 967, id="a ponded start whose first microsecond is hard"),
        pytest.param("grids", 157, id="a root that leaps over its wettest site"),
        pytest.param("meshes", 107, id="a collar at its limit that its xylem pulls both ways"),
        pytest.param("meshes", 741, id="a wall correction that strong anisotropy makes faint"),
    ],
)
def test_a_problem_with_every_feature_that_once_failed(family, seed):
    closed(problems.draw(family, seed, without=("strata", "heat", "winter", "management")).solve())


def test_a_solute_that_roots_take_up_entirely_still_balances():
    closed(problems.draw("columns", 401, without=("winter", "management")).solve())


def test_salt_in_soil_that_holds_no_water_does_not_stall_the_run():
    result = problems.draw("meshes", 186, without=("winter", "management")).solve()
    closed(result)
    assert result.summary["steps"] < 2000


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(1285, id="a freezing front at which every other step fails"),
        pytest.param(1921, id="a frozen, full start that has no solution in a short step"),
        pytest.param(552, id="groundwater that rushes up on the way to a steady temperature"),
        pytest.param(85, id="a steady temperature that must be approached together with the water"),
        pytest.param(2177, id="full soil around roots that drains slowly to a steady state"),
    ],
)
def test_a_hard_column_converges(seed):
    closed(problems.draw("columns", seed).solve())
