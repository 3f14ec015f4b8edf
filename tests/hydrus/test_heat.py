"""Block E, and snow."""

import numpy as np
import pytest
from pytest import approx
from support.samples import DEFAULTS, nodes

import rootfem as rf

LOAM = "0.57 0 2 1.56728e16 2.53474e16 9.89388e16 1.43327e14 1.8737e14 3.12035e14"


def with_heat(material=LOAM, wave="5 1 0 0.43", ends="1 20 0 20", air=(-5, -5, 4), swing=0, initial=8):
    rows = (row.rpartition(" ")[0] for row in DEFAULTS["records"].split("\n"))
    return {
        "lTemp": "t",
        "growth": f"*** BLOCK E: HEAT ***\nQn\n{material}\ntAmpl\n{wave}\nkTopT\n{ends}\n",
        "nodes": "\n".join(f"{row} {initial}" for row in nodes().split("\n")),
        "records": "\n".join(f"{row} {mean} 6 {swing}" for row, mean in zip(rows, air, strict=True)),
    }


def test_hydruss_own_loam_is_chung_and_hortons(entries):
    case = entries(**with_heat())
    law = case["soil"]["thermal_conductivity"]
    assert [law[key] for key in ("b1", "b2", "b3")] == approx([0.243, 0.393, 1.534], rel=1e-3)
    assert case["soil"]["solid_heat_capacity"] == approx(1.92e6, rel=1e-3)
    assert case["heat"] == {"initial": 8, "frost": False, "dispersivity": 2} and case["snow"] is False
    assert case["boundary"]["top"]["temperature"] == {
        "times": [2, 3],
        "values": [-5, 4],
        "interpolation": "step",
    }


def test_campbells_law_becomes_a_table(entries):
    law = entries(**with_heat("0.57 0 2 0.3 0.27 0.1 1.4e14 1.9e14 3.1e14", "5 1 1 0"))["soil"][
        "thermal_conductivity"
    ]
    wet = (0.57 + 0.519 + 0.2511) / (1 - 0.222 - 0.1323) - 2.8 * 0.57 * 0.43 + 2.8 * 0.57 * 0.43
    assert (law["values"][0], law["values"][-1]) == approx((0.03 + 0.7 * 0.57**2, wet))


def test_the_surface_is_warmest_at_one_in_the_afternoon(convert):
    path = convert(**with_heat(air=(10, 12, 12), swing=4))
    series = rf.run_case(
        path, "run", overrides={"probes": {"top": 0}, "time.outputs": [1 + 13 / 24]}, report=False
    ).series
    assert np.interp(1 + 13 / 24, series["time"], series["probes.top.temperature"]) == approx(16)


def test_snow_falls_and_melts_by_snowmf(convert):
    with pytest.warns(rf.RootfemWarning, match="Snow"):
        path = convert(**with_heat(wave="0 1 0 0.2"), lSnow="t")
    snow = rf.run_case(path, "run", report=False).summary["snow"]
    assert (snow["snowfall"], snow["melt"]) == approx((1.5, 0.8))


def test_heat_in_kelvins_is_left_out_and_named(entries):
    with pytest.warns(rf.RootfemWarning, match="Heat transport.*Temp is 281.*in K"):
        assert "heat" not in entries(**with_heat(initial=281))
