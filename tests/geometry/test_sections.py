"""Sections: their shapes, their refusals, and flow on their default meshes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support.meshes import refused

import rootfem as rf
from rootfem.geometry import Pipe, column, section

LEVEL = [[0, 0], [400, 0]]


def areas(domain):
    whole = domain.whole()
    corners = whole.points[whole.cells]
    sizes = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2
    return dict(zip(domain.regions, np.bincount(whole.cell_region, sizes), strict=True))


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 30, 250]), st.integers(-90, 90)), min_size=1, max_size=6),
    st.sampled_from([0, 5e7]),
)
def test_any_ground_is_meshed_whole_under_its_layers(steps, east):
    ground = [[east, 0.0], [east + 50, 10.0]]
    for run, z in steps:
        ground.append([ground[-1][0] + (run or (ground[-1][0] == ground[-2][0])), z])
    ground.append([ground[-1][0] + 40, 0])
    x, z = np.array(ground).T
    domain = section(ground, -150, layers={"upper": 20, "lower": None}, refine=0.5)
    assert areas(domain) == approx({"upper": 20 * np.ptp(x), "lower": np.trapezoid(z + 130, x)}, rel=1e-5)
    assert domain.boundaries == ("top", "bottom", "left", "right")


def test_a_layers_own_line_may_crop_out_and_pipes_take_their_room():
    pipes = {"half": Pipe(x=0, depth=80, radius=5), "whole": Pipe(x=200, z=-80, radius=5)}
    domain = section(LEVEL, -100, layers={"wedge": [[0, -40], [400, 40]], "rest": None}, pipes=pipes)
    assert areas(domain) == approx({"wedge": 4000, "rest": 36000 - 1.5 * np.pi * 25}, rel=1e-4)
    assert domain.boundaries[-2:] == ("half", "whole")


@pytest.mark.parametrize(
    ("field", "cause", "changes"),
    [
        ("ground", "turns back at its point 3", {"ground": [[0, 0], [300, 50], [200, -20], [400, 0]]}),
        ("ground", "turns back", {"ground": [[0, 0], [9, 0], [9, 50], [9, 20], [400, 0]]}),
        ("ground", "right to left", {"ground": LEVEL[::-1]}),
        ("ground", "crosses the base at its point 2", {"ground": [[0, 0], [200, -120], [400, 0]]}),
        ("ground", "height, not a depth", {"base": 100}),
        ("ground", "points", {"ground": [0, 400]}),
        ("ground", "limit", {"ground": np.c_[np.arange(2000), np.zeros(2000)]}),
        ("ground", "radius", {"ground": [[-5, 0], [400, 0]], "axisymmetric": True}),
        ("pipes.a", "outside", {"pipes": {"a": Pipe(x=500, depth=50, radius=2)}}),
        ("pipes.a", "depth is positive", {"pipes": {"a": Pipe(x=50, depth=-50, radius=2)}}),
        ("pipes.a", "the ground", {"pipes": {"a": Pipe(x=50, depth=1, radius=2)}}),
        ("pipes.a", "the base", {"pipes": {"a": Pipe(x=50, depth=99, radius=2)}}),
        (
            "pipes.b",
            "'a'",
            {"pipes": {"a": Pipe(x=50, depth=50, radius=2), "b": Pipe(x=53, depth=50, radius=2)}},
        ),
        ("layers.b", "no part", {"layers": {"a": 50, "b": 20, "c": None}}),
        ("layers.b", "above the base", {"layers": {"a": 20, "b": 50}}),
    ],
)
def test_what_is_no_section_is_refused(field, cause, changes):
    with refused(field, cause):
        section(**{"ground": LEVEL, "base": -100} | changes)


def test_level_ground_under_weather_is_its_column():
    weather = rf.Weather(rain=rf.TimeTable([0.05, 4], [60, 0]), evaporation=0.6)
    given = {"soil": rf.soil("loam"), "initial_head": -200, "boundaries": {"top": rf.Atmosphere(weather)}}
    wide = rf.Richards(section([[0, 0], [60, 0]], -100), **given, accuracy=False).run(4).summary
    line = rf.Richards(column(100, refine=3), **given).run(4).summary
    for key in ("runoff", "evaporation"):
        assert wide[key] / wide["plan_area"] == approx(line[key], rel=0.03)


def test_a_drain_under_a_pond_takes_what_kirkham_found():
    """By images, for drains 8 m apart in soil that is as good as endlessly deep."""
    depth, radius, spacing = 100, 4, 800
    domain = section([[0, 0], [spacing / 2, 0]], -900, pipes={"drain": Pipe(x=0, depth=depth, radius=radius)})
    ends = {"top": rf.Head(0), "drain": rf.WaterTable(depth - radius)}
    flow = (
        rf.Richards(domain, soil=rf.soil("loam"), initial_head=0, boundaries=ends).steady().summary["outflow"]
    )
    exact = (
        2
        * np.pi
        * 24.96
        * (depth - radius)
        / np.log(np.sinh(2 * np.pi * depth / spacing) * spacing / (np.pi * radius))
    )
    assert 2 * flow["drain"] == approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("axisymmetric", "more", "given"), [(False, {"spacing": "30 cm"}, 1000 / 60), (True, {}, 1000)]
)
def test_a_dripper_gives_its_litres_and_the_report_shows_them(axisymmetric, more, given, tmp_path):
    pipes = {"tape": {"x": 0, "depth": 15, "radius": 1}}
    case = {
        "model": "richards",
        "domain": {"shape": "section", "ground": [[0, 0], [40, 0]], "base": "-0.5 m", "pipes": pipes},
        "soil": [{"texture": "sandy loam", "bottom": 30}, {"texture": "loam"}],
        "initial": {"head": -200},
        "irrigation": {"times": [0], "discharge": "2 L/h", "duration": "30 min", "on": "tape", **more},
        "time": {"end": "1 h"},
        "numerics": {"refine": 0.5},
    }
    case["domain"]["axisymmetric"] = axisymmetric
    result = rf.run_case(case, "out")
    assert result.summary["storage_change"] == approx(given)
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "For each dripper (L)" in page and "In (mm)" in page and "Water content in time" in page
    assert len(result.snapshots()) == 6 and not result.summary["warnings"]


def test_the_months_of_a_drained_section_have_its_drain(tmp_path):
    domain = section(LEVEL, -150, pipes={"tile": Pipe(x=0, depth=90, radius=4)}, refine=0.3)
    ends = {"top": rf.Atmosphere(rf.Weather(rain=0.2)), "tile": rf.SeepageFace()}
    result = rf.Richards(
        domain, soil=rf.soil("loam"), initial_head=rf.Steady(), boundaries=ends, accuracy=False
    )
    rf.save(result.run(40, start="2024-04-01"), "out")
    months = (tmp_path / "out" / "report.html").read_text("utf-8").partition("Month")[2]
    assert "Boundary “tile”" in months and months.partition("2024-05")[0].count(">60.0<") == 2
