"""The column is sealed below, so its change in storage is exactly 2 × (inflow − demand)."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import rootfem as rf
from rootfem.cli import main

CASE = {
    "model": "richards",
    "domain": {"shape": "column", "depth": 40},
    "soil": {"texture": "loam"},
    "initial": {"head": -100},
    "boundary": {"top": {"type": "flux", "inflow": 0.3}},
    "roots": {"density": "linear", "depth": 30, "demand": 0.15},
    "time": {"end": 2},
    "numerics": {"cells": 10},
}
RANGES = {"boundary.top.inflow": {"min": 0.2, "max": 0.4}, "roots.demand": {"min": 0.1, "max": "2 mm/d"}}
pytestmark = pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")


def test_sobols_indices_are_the_shares_of_the_variance():
    result = rf.sensitivity(CASE | {"uncertain": RANGES}, "out", samples=32)
    found = result.summary["sensitivity"]["storage_change"]
    for key, share in zip(RANGES, (0.8, 0.2), strict=True):
        assert [found[key]["first"], found[key]["total"]] == approx([share] * 2, abs=0.08)
        assert found[key]["total_lower"] < share < found[key]["total_upper"]
    assert any("--samples 128" in text for text in result.summary["warnings"])
    assert "The keys, ranked" in Path("out/report.html").read_text()


def test_morris_gives_the_change_over_each_range():
    result = rf.sensitivity(CASE | {"uncertain": RANGES}, "out", method="morris", samples=4, report=False)
    found = result.summary["sensitivity"]["storage_change"]
    assert [found[key]["mu"] for key in RANGES] == approx([0.4, -0.2], rel=1e-4)


@pytest.mark.parametrize(
    ("given", "median", "p95"),
    [
        ({"min": 0.1, "max": 1, "log": True}, 0.1**0.5, 10**-0.05),
        ({"sd": 0.02}, 0.3, 0.3 + 1.645 * 0.02),
        ({"distribution": "lognormal", "mean": 0.2, "sd": 0.1}, 0.2 / 1.25**0.5, 0.389),
    ],
)
def test_each_distribution_has_its_percentiles(given, median, p95):
    result = rf.ensemble(CASE | {"uncertain": {"boundary.top.inflow": given}}, "out", runs=64, report=False)
    found = result.summary["ensemble"]["outflow"]["top"]
    assert [found["p50"], found["p05"]] == approx([-2 * median, -2 * p95], rel=0.05)
    bands = result.tables["ensemble"]
    assert bands["outflow.top.p50"] == approx(bands["time"] * found["p50"] / 2, rel=1e-5)


def test_it_is_seeded_and_more_runs_add_to_those_before():
    case = CASE | {"uncertain": RANGES}
    few = rf.ensemble(case, "out", runs=4, report=False)
    assert any("need more runs" in text for text in few.summary["warnings"])
    more = rf.ensemble(case, "out", runs=8, resume=True).tables["runs"]
    assert more["roots.demand"][:4] == approx(few.tables["runs"]["roots.demand"])
    assert Path("out/finished/0.jsonl").read_text().count("\n") == 8 and main(["figures", "out"]) == 0
    other = rf.ensemble(case, "other", runs=4, seed=1, report=False).tables["runs"]
    assert other["roots.demand"][0] != more["roots.demand"][0]


def test_a_run_ignores_the_table():
    assert rf.run_case(CASE | {"uncertain": RANGES}, "out", report=False).summary["storage_change"] == approx(
        0.3
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (None, "uncertain: is missing"),
        ({"soil.Kss": {"min": 1, "max": 2}}, "did you mean 'soil.Ks'"),
        ({"soil.Ks": {"min": 3, "max": 2}}, "uncertain.soil.Ks.max"),
        ({"soil.Ks": {"min": 0, "max": 2, "log": True}}, "one sign"),
        ({"soil.Ks": {"mean": 3}}, "uncertain.soil.Ks.min: is missing"),
        ({"soil.n": {"min": 0.1, "max": 0.9}}, "gave no result.*soil.n"),
    ],
)
def test_bad_ranges_are_refused(given, words):
    with pytest.raises(rf.InputError, match=words):
        rf.ensemble(CASE | ({"uncertain": given} if given else {}), "out", runs=4)


def test_the_band_from_a_fit_holds_95_percent_of_unseen_measurements():
    times, depths = np.arange(1, 201) / 100, (5, 15, 25)
    truth = rf.run_case(
        CASE | {"probes": {f"at{d}": d for d in depths}, "time": {"end": 2, "outputs": times.tolist()}},
        "truth",
        report=False,
    ).series
    noise = np.random.default_rng(3)
    rows = [
        f"{time},{depth},{value + noise.normal(0, 0.004)}"
        for depth in depths
        for time, value in zip(
            times, np.interp(times, truth["time"], truth[f"probes.at{depth}.water_content"]), strict=True
        )
    ]
    Path("theta.csv").write_text("\n".join(["time (d),depth (cm),water_content", *rows]))
    fitted = {"soil.n": {"min": 1.2, "max": 2}, "soil.Ks": {"min": 2, "max": 200}, "leave_out": {"start": 1}}
    observations = {"theta": {"file": "theta.csv", "quantity": "water_content"}}
    fit = rf.fit(CASE | {"observations": observations, "fit": fitted}, "fit", report=False).summary["fit"]
    result = rf.ensemble("fit", "out", runs=64)
    assert result.summary["prediction"]["theta"]["left_out_coverage"] == approx(0.95, abs=0.03)
    assert result.tables["runs"]["soil.n"].std() == approx(fit["soil.n"]["standard_error"], rel=0.15)
    table = result.tables["prediction-theta"]
    assert np.mean((table["p05"] < table["measured"]) & (table["measured"] < table["p95"])) < 0.5
    wetter = rf.ensemble(CASE | {"uncertain": "fit"}, "other", runs=4, report=False).tables["runs"]
    assert wetter["soil.n"] == approx(result.tables["runs"]["soil.n"][:4])
