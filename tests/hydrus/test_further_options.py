"""Two pore domains, stores at the start, lags, cycles and a top that switches, in HYDRUS projects."""

import numpy as np
import pytest
from pytest import approx
from support.samples import LOAM, with_solutes

import rootfem as rf

pytestmark = pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")


def run(path):
    return rf.run_case(path, path.parent / "results", report=False)


def test_dual_porosity_comes_with_its_solute(entries):
    given = with_solutes(["1 0 1 0 0 0 0 0 0 0 0 0 0 0.3"], soil="1.5 5 0.4 0")
    case = entries(model="6 0", materials=f"{LOAM} 0.01 0.1 2", **given)
    assert case["soil"]["immobile"] == {"theta_r": 0.01, "theta_s": 0.1, "rate": 2, "sorption_fraction": 0.6}
    assert (
        case["solutes"]["solute"]["exchange_rate"] == 0.3 and "kinetic_sites" not in case["solutes"]["solute"]
    )


def test_dual_permeability_comes_with_its_share_of_the_rain(convert, tmp_path):
    convert(model="0 0")
    selector = tmp_path / "Selector.in"
    tables = f"{LOAM}\nthrFr\n0 0.8 0.08 2 900 0.5 0.05 3 0.4 2 0.1\nqTop\n0.25"
    selector.write_text(
        selector.read_text().replace(LOAM, tables).replace("Hysteresis\n0 0", "Hysteresis\n8 0")
    )
    summary = run(rf.import_hydrus(tmp_path, tmp_path / "two")).summary
    assert summary["macropores"]["outflow"]["top"] == approx(-0.25 * 1.5)


def test_kinetic_sites_start_with_sconc(convert):
    given = with_solutes(["2 0 1 0 0 0 0 0 0 0 0 0 0 0.3"], soil="1500 5 0.4 0")
    given["solute"] = given["solute"].replace("0 f f f t f", "0 f f f f f").replace("\n2 0 1", "\n0.002 0 1")
    given["nodes"] = given["nodes"].replace(" 20 2", " 20 0 0.005")
    assert run(convert(**given)).summary["solutes"]["solute"]["initial_storage"] == approx(40 * 1500 * 0.005)


def test_a_total_at_the_start_is_shared_by_a_curved_isotherm(convert):
    given = with_solutes(["2 0.3 0.7 0 0 0 0 0 0 0 0 0 0 0"], h=(-80,) * 5)
    given["solute"] = given["solute"].replace("0 f f f t f", "0 f f t f f")
    assert run(convert(**given)).summary["solutes"]["solute"]["initial_storage"] == approx(40 * 2, rel=1e-4)


def test_irrigation_waits_for_its_lag(convert):
    events = run(convert(lIrrig="t", outlet="Node\n1 -50 2 0.25 0.4\n")).tables["irrigation"]
    assert events["time"][0] == approx(0.4) and np.diff(events["time"]).min(initial=1) >= 0.65 - 1e-9


def test_records_are_repeated(convert):
    options = "DailyVar\nf f f t f\nnCycles\n3\n"
    summary = run(convert(options=options, period="0 7.5")).summary
    assert (summary["time"], summary["rain"]) == approx((7.5, 2.5 * 1.5))


def test_a_top_switches_between_head_and_flux(convert):
    records = "0.5 0 1 0 0 0 0 -5 0\n2 -0.2 -1 0 0 0 0 0 0\n3 0 1 0 0 0 0 -10 0"
    result = run(convert(top="t f 0", records=records, prints="0.5\n2", lSink="f"))
    taken = -np.interp([0.5, 2], result.series["time"], result.series["outflow.top"])
    assert taken[0] > 3 and taken[1] - taken[0] == approx(0.2 * 1.5)
    assert result.tables["profiles"].where(depth=0)["head"][[1, 3]] == approx([-5, -10])
