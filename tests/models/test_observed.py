"""Measurements beside a run: where and when the model is read, in every kind of run."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from support import cases

import rootfem as rf
from rootfem.case import read_case
from rootfem.models.observe.observed import Observed
from rootfem.physics.observations import Observations

LOAM, SAND = rf.soil("loam"), rf.soil("sand")
LONG = "time,top,bottom,theta\n0.3,0,10,0.3\n0.7,5,5,0.25\n1.3,0,50,0.25\n2,0,10,0.3\n1,5,5,\n9,5,5,0.2\n"


def observed_column(**changes):
    Path("theta.csv").write_text(LONG)
    Path("in.csv").write_text("time,value (mm)\n0.33,-1.65\n1.77,-8.85\n")
    sets = {
        "theta": {"file": "theta.csv", "quantity": "water_content", "sigma": "2 %"},
        "in": {"file": "in.csv", "quantity": "outflow.top", "sigma": "1 mm"},
    }
    return cases.column(observations=sets, **changes)


def simulated(model, until=1, **sets):
    return {name: t["simulated"] for name, t in Observed(model, sets).compare(until).tables.items()}


def at_rest(domain, soil=LOAM):
    """The head is the depth less 80 cm."""
    return rf.Richards(domain, soil=soil, initial_head=lambda x: -80 - x[domain.dim - 1])


def test_a_layer_mean_is_the_integral_across_two_soils():
    domain = rf.geometry.column(depth=60, layers={"loam": 20, "sand": 60}, cells=120)
    layer = Observations("water_content", [0.5], [0.2], top=7.1, bottom=33.3)
    parts = [(LOAM, 7.1, 20), (SAND, 20, 33.3)]
    exact = sum(quad(lambda d, soil=soil: soil.water_content(d - 80), a, b)[0] for soil, a, b in parts) / 26.2
    assert simulated(at_rest(domain, {"loam": LOAM, "sand": SAND}), a=layer)["a"] == approx([exact], rel=1e-4)


@pytest.mark.parametrize("shape", ["slab", "box", "cylinder"])
def test_points_lines_and_means_in_two_and_three_dimensions(shape):
    sizes = {"slab": {"width": 20}, "box": {"width": 20, "length": 20}, "cylinder": {"radius": 20}}[shape]
    domain = getattr(rf.geometry, shape)(depth=40, cells=4, **sizes)
    model = rf.Richards(domain, soil=LOAM, initial_head=lambda x: -80 - x[domain.dim - 1] + x[0])
    across = {"x": 3} | ({"y": 4} if domain.dim == 3 else {})
    places = {"top": [11, 5], "bottom": [11, 31]}
    sets = {
        "line": Observations("head", 0, [0, 0], **places, **across),
        "mean": Observations("head", 0, [0, 0], **places),
    }
    found = simulated(model, 1e-6, **sets)
    middle = 40 / 3 if domain.axisymmetric else (domain.points[:, 0].min() + domain.points[:, 0].max()) / 2
    assert found["line"] == approx([18 - 77, 11 - 77])
    assert found["mean"] == approx(np.array([18, 11]) - 80 + middle, abs=0.01)


def test_values_between_steps_are_near_those_of_steps_that_land_there():
    times = np.linspace(0.03, 1.97, 12)
    model = read_case(cases.column(probes={"p": 4}, boundary__top__inflow=2)).make(rf.geometry.column(1).comm)
    series = model.run(2, times).series
    landed = np.interp(times, series["time"], series["probes.p.water_content"])
    sets = {
        key: Observations("water_content", times, landed, **{key: at})
        for key, at in (("depth", 4), ("probe", "p"))
    }
    result, plain = Observed(model, sets).run(2), model.run(2)
    assert result.summary["observations"]["depth"]["rmse"] < 0.005 * np.ptp(landed)
    assert result.summary["observations"]["probe"] == approx(result.summary["observations"]["depth"])
    assert np.array_equal(result.step_times, plain.step_times)


def test_a_pot_is_read_at_radii_and_as_a_whole():
    model = read_case("pot", {"pot.boundary": "fixed-growing", "probes": {"near": 0.5}}).make(
        rf.geometry.column(1).comm
    )
    sets = {
        "whole": Observations("water_content", [0, 20], [0.3, 0.3]),
        "near": Observations("head", [20], [-100], depth=0.5),
    }
    result = Observed(model, sets).run(20)
    left = result.series["water_remaining"]
    assert result.tables["observations-whole"]["simulated"] == approx(0.3 * left[[0, -1]] / left[0], rel=1e-4)
    near = result.tables["observations-near"]
    assert near["radius"] == [0.5] and near["simulated"] == approx([result.summary["probes"]["near"]["head"]])


def test_a_case_scores_counts_and_stores_in_its_own_units():
    case = observed_column(
        units={"length": "mm"}, domain__depth=500, initial__head=-1000, boundary__top__inflow=5
    )
    result = rf.run_case(case | {"fit": {"soil.n": {"min": 1.1, "max": 3}}}, "out", report=False)
    theta, inflow = (result.summary["observations"][name] for name in ("theta", "in"))
    table = result.tables["observations-theta"]
    assert (theta["count"], theta["skipped"], theta["outside"]) == (4, 1, 1)
    assert theta["bias"] == approx(np.mean(table["simulated"] - table["measured"]))
    assert table["bottom"] == approx([10, 5, 50, 10]) and table["sigma"] == approx(0.02)
    assert inflow["rmse"] < 1e-9 and result.tables["observations-in"]["sigma"] == approx(1)
    again = rf.run_case("out/case.toml", "again", report=False).summary["observations"]["theta"]
    assert [place["count"] for place in theta.pop("places").values()] == [2, 1, 1]
    assert {key: again[key] for key in theta} == approx(theta)


@pytest.mark.parametrize("numerics", [{"cells": 20}, {"cells": 8, "accuracy": 0.02}])
def test_a_resumed_run_gives_the_same_comparison(numerics):
    comm = rf.geometry.column(1).comm
    case, saved = read_case(observed_column(numerics=numerics)), None
    for state in case.make(comm).steps(2):
        saved = saved or (state.time > 0.6 and state.checkpoint())
    *_, resumed = case.make(comm).steps(2, restart=saved)
    for name, table in state.lists().items():
        assert resumed.lists()[name]["simulated"] == approx(table["simulated"], rel=1e-7)


def test_a_sweep_has_the_scores_of_each_run():
    table = rf.sweep(observed_column(), vary={"boundary.top.inflow": [0.5, 1.0]}, out="sweep")
    assert table["observations.in.bias"] == approx([0, -0.525], abs=1e-9)


def test_two_ranks_agree_with_one():
    case = observed_column(
        domain={"shape": "slab", "width": 10, "depth": 50}, probes=None, numerics={"cells": 6}
    )
    del case["observations"]["in"]
    done = cases.rootfem("run", cases.write("two.toml", case), "--out", "two", "--no-report", ranks=2)
    assert done.returncode == 0, done.stderr
    one, two = rf.run_case(case, "one", report=False), rf.load("two")
    assert two.tables["observations-theta"]["simulated"] == approx(
        one.tables["observations-theta"]["simulated"]
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"domain.depth": 40}, "observations.theta: 0 cm to 50 cm lies partly outside"),
        ({"observations.in.quantity": "outflow.tp"}, "observations.in.quantity.*did you mean 'outflow.top'"),
        ({"observations.in.quantity": "outflow.top_rate"}, "needs a unit like cm/d"),
        ({"observations.in.sigma": "1 mm/d"}, "observations.in.sigma"),
        ({"observations.in.depth": 3}, "observations.in.depth"),
        ({"observations.theta.x": 3}, "1-D"),
        ({"observations.theta.sigma": -1}, "observations.theta.sigma"),
        ({"time": {"steady": True}}, "steady"),
    ],
)
def test_mistakes_are_named_before_anything_is_written(changes, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.run_case(observed_column(), "out", overrides=changes)
    assert not Path("out").exists()


def test_doubtful_observations_draw_warnings():
    model = at_rest(rf.geometry.column(depth=50, cells=10))
    sets = {
        "suctions": Observations("head", [0.1, 0.2, 0.3], [70, 71, 72], depth=10),
        "late": Observations("head", [5], [-70], depth=10),
    }
    with pytest.warns(rf.RootfemWarning):
        summary = Observed(model, sets).run(1).summary
    assert (
        "None of the observations 'late'" in summary["warnings"][0]
        and "opposite sign" in summary["warnings"][1]
    )
    assert summary["observations"]["late"]["rmse"] is None
    with pytest.raises(rf.InputError, match="has dates, but time 0 has none"):
        Observed(model, {"dated": Observations("head", ["2024-05-01"], [-1], depth=1)}).run(1)
