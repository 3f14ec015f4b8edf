"""Factors of safety against closed forms, and through a storm."""

import numpy as np
import pytest
from pytest import approx
from support.meshes import refused

import rootfem as rf
from rootfem.geometry import box, column, section

LOAM, BANK = rf.soil("loam"), np.array([[0, 400], [800, 400], [1400, 0], [2200, 0]])
STRENGTH = {"cohesion": 5, "friction_angle": 27, "unit_weight": 19}
CIRCLE = rf.Circle((1250, 750), 800)


def judged(ground=BANK, base=-400, boundaries=None, layers=None, roots=None, **changes):
    model = rf.Richards(
        section(ground, base, layers=layers, refine=0.5),
        soil=LOAM,
        boundaries=boundaries or {"bottom": rf.WaterTable(np.max(ground, axis=0)[1] - base)},
        roots=roots,
        stability=rf.Stability(**STRENGTH | {"suction": False} | changes),
        accuracy=False,
    )
    return model.steady().summary["stability"]


@pytest.mark.parametrize("method", ["bishop", "spencer"])
def test_a_slope_may_fall_either_way(method):
    right, left = judged(method=method), judged(BANK[::-1] * [-1, 1], method=method)
    assert left["factor_of_safety"] == approx(right["factor_of_safety"], rel=1e-3)
    assert left["circle"]["ends"] == approx([-x for x in right["circle"]["ends"][::-1]], abs=15)
    assert left.get("interslice_angle", 1) == approx(right.get("interslice_angle", 1), abs=0.5)
    assert right.get("interslice_angle", 1) > 0


@pytest.mark.parametrize(("run", "number"), [(0, 3.83), (400 / 3**0.5, 5.24)])
def test_a_steep_cut_in_clay_has_taylors_stability_number(run, number):
    ground = [[0, 400], [900, 400], [900 + run, 0], [1800, 0]]
    assert judged(ground, cohesion=20, friction_angle=0)["factor_of_safety"] == approx(
        number * 20 / 76, rel=0.01
    )


def test_a_strip_load_on_clay_bears_fellenius_5_52():
    found = judged(
        [[0, 0], [1200, 0]], cohesion=10, friction_angle=0, surcharges=[rf.Surcharge(40, (500, 700))]
    )
    assert found["factor_of_safety"] == approx(5.52 * 10 / 40, rel=0.01)


def test_dry_sand_slips_at_its_surface():
    assert judged(cohesion=0)["factor_of_safety"] == approx(1.5 * np.tan(np.radians(27)), rel=0.01)


@pytest.mark.parametrize("ground", [BANK, [[0, 400], [1100, 400], [1100, 0], [2200, 0]]])
def test_a_slope_under_water_is_a_dry_one_of_the_buoyant_weight(ground):
    circle = rf.Circle((1250, 750), 850)
    drowned = judged(ground, boundaries={"top": rf.OpenWater(-300)}, circle=circle)
    light = judged(ground, circle=circle, unit_weight=19 - 9.81)
    assert drowned["factor_of_safety"] == approx(light["factor_of_safety"], rel=2e-3)


def test_the_search_finds_a_weak_seam():
    layers = {"upper": [[0, -60], [2200, -60]], "seam": [[0, -120], [2200, -120]], "rock": None}
    angles, cohesions = {"upper": 30, "seam": 5, "rock": 45}, {"upper": 10, "seam": 2, "rock": 500}
    circle = judged(layers=layers, friction_angle=angles, cohesion=cohesions)["circle"]
    assert -122 < circle["centre"][1] - circle["radius"] < -90  # in the lower half of the seam


def test_roots_bind_as_densely_as_they_grow():
    roots = rf.Roots(0.0, rf.LinearDensity(150))
    by_density = judged(roots=roots, root_cohesion=12, circle=CIRCLE)["factor_of_safety"]
    by_profile = judged(root_cohesion=rf.DepthProfile([0, 150], [12, 0]), circle=CIRCLE)["factor_of_safety"]
    assert (
        by_density == approx(by_profile, rel=2e-3)
        and by_profile > 1.05 * judged(circle=CIRCLE)["factor_of_safety"]
    )


def test_level_ground_has_no_factor():
    assert judged([[0, 0], [1000, 0]])["factor_of_safety"] is None


def test_an_endless_slope_with_parallel_seepage_and_a_load():
    strength = rf.Stability(cohesion=3, friction_angle=30, bulk_density=1.5, surcharges=[rf.Surcharge(4)])
    model = rf.Richards(
        column(150), soil=LOAM, inclination=25, boundaries={"top": rf.Head(0)}, stability=strength
    )
    cos, sin = np.cos(np.radians(25)), np.sin(np.radians(25))
    load = 9.81 * (1.5 + 0.43) * 1.5 + 4 * cos
    exact = (3 + (load - 9.81 * 1.5) * cos * np.tan(np.radians(30))) / (load * sin)
    assert model.steady().summary["stability"] == approx({"factor_of_safety": exact, "depth": 150})


def storm():
    rain = rf.Atmosphere(rf.Weather(rain=rf.TimeTable([0.5, 6], [40, 0])))
    return rf.Richards(
        section(BANK, -200, refine=0.3),
        soil=rf.soil("sandy loam"),
        initial_head=rf.WaterTable(450),
        boundaries={"top": rain},
        stability=rf.Stability(**STRENGTH | {"cohesion": 0.3}),
        accuracy=False,
    )


def test_the_series_has_the_worst_hour_and_a_run_resumes():
    result, saved = storm().run(6, [0.25]), None
    own, series = result.summary["stability"], result.series["stability.factor_of_safety"]
    assert own["min_factor_of_safety"] == approx(series.min(), rel=1.1e-3)
    assert own["min_factor_of_safety"] < min(series[0], series[-1]) and 0.5 <= own["min_time"] < 6
    assert {"slip_circle", "factor_of_safety", "maps"} <= result.figures().keys()
    saved = next(state.checkpoint() for state in storm().steps(6, [0.25]) if state.time > 0.7)
    *_, last = storm().steps(6, [0.25], restart=saved)
    for key in ("factor_of_safety", "min_factor_of_safety", "min_time"):
        assert last.summary()["stability"][key] == approx(own[key], rel=1e-4)


@pytest.mark.parametrize(
    ("field", "cause", "changes"),
    [
        ("stability.circle", "twice", {"circle": rf.Circle((12.5, 7.5), 8)}),
        ("stability.circle", "below the base", {"circle": rf.Circle((1100, 450), 900)}),
        ("stability.circle", "overhang", {"circle": rf.Circle((800, 300), 200)}),
        ("stability.friction_angle", "missing", {"friction_angle": None}),
        ("stability.unit_weight", "bulk_density", {"unit_weight": None}),
        ("stability.root_cohesion", "profile", {"root_cohesion": 5}),
        ("stability.surcharges", "off the ground", {"surcharges": [rf.Surcharge(5, (3000, 3100))]}),
        ("friction_angle", "radians", {"friction_angle": 0.52}),
        ("unit_weight", "kN/m³", {"unit_weight": 1900}),
        ("cohesion", "kPa", {"cohesion": 5000}),
    ],
)
def test_mistakes_are_named(field, cause, changes):
    with refused(field, cause):
        judged(**changes)


@pytest.mark.parametrize("make", [lambda: column(100), lambda: box(10, 10, 10, cells=2)])
def test_stability_needs_a_slope(make):
    with refused("stability", "section"):
        rf.Richards(make(), soil=LOAM, stability=rf.Stability(**STRENGTH))


def test_a_case_names_the_soil_that_lacks_a_key():
    soils = [
        {"texture": "loam", "bottom": 1, **STRENGTH, "cohesion": "100 psf"},
        {"texture": "clay", "unit_weight": 18},
    ]
    case = {
        "model": "richards",
        "units": {"length": "m"},
        "domain": {"shape": "section", "ground": (BANK / 100).tolist(), "base": -4},
        "soil": soils,
        "initial": {"water_table": 5},
        "time": {"end": 1},
        "stability": {},
    }
    with refused("soil.2.friction_angle", "missing"):
        rf.run_case(case, "out")
