"""Files of format 1 stay readable. Those in stored/ must not be changed once they have been released."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import rootfem as rf

STORED = Path(__file__).parent / "stored"


def assert_the_stored_run(result):
    """The amounts are the weather's, since the soil is moist enough to meet all demand."""
    summary = result.summary
    assert (summary["status"], summary["units"]) == ("complete", {"length": "m", "time": "h"})
    assert [summary[key] for key in ("rain", "evaporation", "transpiration")] == pytest.approx(
        [6e-3, 2e-3, 5e-3]
    )
    assert summary["balance_error"] < 1e-6
    assert result.series["time"].tolist() == [0, 24, 48]
    expected = rf.load(STORED / "result").profiles.where(time=48)["water_content"]
    np.testing.assert_allclose(result.profiles.where(time=48)["water_content"], expected, rtol=0.01)


def test_a_stored_result_loads():
    result = rf.load(STORED / "result")
    assert_the_stored_run(result)
    assert result.series.dimensions["transpiration_rate"] == (1, -1)
    heads, dimension = result.grids()["soil"].point_data["head"]
    assert dimension == (1, 0)
    np.testing.assert_allclose(np.sort(heads), np.sort(result.profiles.where(time=48)["head"]))


@pytest.mark.parametrize("case", ["case.toml", "result/case.toml"])
def test_a_stored_case_runs(case):
    assert_the_stored_run(rf.run_case(STORED / case, "out", report=False))


def test_a_stored_checkpoint_resumes():
    shutil.copytree(STORED / "interrupted", "out")
    assert rf.load("out").summary["status"] == "interrupted"
    assert_the_stored_run(rf.run_case(STORED / "case.toml", "out", report=False, resume=True))


@pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")
def test_a_stored_root_system_resumes():
    """The first release's example, which there went on to take up 0.89765 cm³."""
    shutil.copytree(STORED / "interrupted-roots", "out")
    before = rf.load("out").tables["segments"]
    result = rf.run_case("out/case.toml", "out", report=False, resume=True)
    assert result.summary["transpiration"] == pytest.approx(0.89765, rel=2e-3)
    assert result.tables["segments"].where(time=0)["xylem_head"].tolist() == before["xylem_head"].tolist()
    assert rf.geometry.read_rsml("out/roots.rsml").root_length == pytest.approx(before["length"].sum())


def test_a_stored_sweep_loads_and_is_replaced_only_on_request():
    result = rf.load(STORED / "sweep")
    assert result.summary["units"] == {"length": "m", "time": "h"}
    assert result.tables["sweep"]["status"].tolist() == ["complete", "invalid"]
    assert result.tables["sweep"]["rain"][0] == pytest.approx(6e-3)
    shutil.copytree(STORED / "sweep", "out")
    options = {"vary": {"soil.1.n": [1.5]}, "plot": False}
    with pytest.raises(rf.InputError, match="no sweep to go on with"):
        rf.sweep(STORED / "case.toml", "out", resume=True, **options)
    rf.sweep(STORED / "case.toml", "out", overwrite=True, **options)
    assert rf.load("out").tables["sweep"]["soil.1.n"].tolist() == [1.5]


def graded_slab():
    domain = rf.geometry.slab(30, 40, layers={"upper": 15, "lower": 40}, refine=0.2, lines={"x": [10]})
    air = rf.Atmosphere(rf.Weather(evaporation=0.4))
    return rf.Richards(
        domain.with_boundary("patch", on="top", within={"x": (0, 10)}),
        soil={"upper": rf.soil("loam"), "lower": rf.soil("silt")},
        initial_head=-100,
        boundaries={"patch": rf.Flux(2), "top": air},
    )


@pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")
def test_a_checkpoint_resumes_on_the_default_mesh_of_its_release():
    """The first release wrote it at 1 d, and went on to the values below."""
    assert next(graded_slab().steps(4)).summary()["unknowns"] > 120
    with np.load(STORED / "graded_slab.npz") as saved:
        summary = [*graded_slab().steps(4, restart=dict(saved))][-1].summary()
    assert summary["unknowns"] == 120 and summary["balance_error"] < 1e-6
    assert summary["evaporation"] == pytest.approx(27.8434, rel=1e-3)
