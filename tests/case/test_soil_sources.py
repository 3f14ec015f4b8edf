import numpy as np
import pytest

import rootfem as rf
from rootfem.case import read_case

pytestmark = pytest.mark.filterwarnings("error::rootfem.errors.RootfemWarning")

HEADS = -np.geomspace(1, 15000, 12)
LOAM = rf.soil("loam")
RETENTION = {"heads": HEADS, "water_contents": LOAM.water_content(HEADS).round(3)}
METRES = {"length": "m", "time": "h"}


def case(soil, overrides=None, **tables):
    column = {"model": "richards", "domain": {"shape": "column", "depth": 1}, "initial": {"head": -1}}
    return read_case(column | {"soil": soil, "time": {"end": 1}} | tables, overrides)


def built(checked):
    return checked.schema.argument("soil")


def test_sand_silt_and_clay_give_one_soil_in_any_units_and_an_override_changes_one_parameter():
    soil = {"sand": "40 %", "clay": "200 g/kg", "bulk_density": "1400 kg/m³"}
    checked = case(soil, {"soil.n": 1.7}, units=METRES)
    expected = rf.estimate_soil(sand=40, clay=20, bulk_density=1.4, n=1.7)
    assert vars(built(checked)) == pytest.approx(vars(expected))
    assert built(read_case(checked.resolved())) == built(checked)


def test_a_composition_that_changes_nothing_is_doubted():
    with pytest.warns(rf.RootfemWarning, match="have no effect"):
        read_case(case({"sand": 40, "clay": 20}).resolved(), {"soil.clay": 30})


def test_measured_points_give_parameters_and_standard_errors_that_the_resolved_case_keeps():
    checked = case({"measured": RETENTION, "Ks": 25})
    assert built(checked).n == pytest.approx(1.56, abs=0.01)
    assert 0 < checked.value("soil.standard_errors.n")[0] < 0.01
    assert read_case(checked.resolved()).resolved() == checked.resolved()
    assert built(case({"measured": RETENTION, "Ks": 25}, {"soil.n": 1.5})).n == 1.5


def test_haverkamps_law_is_fitted_to_files_with_gaps_in_other_units(tmp_path):
    soil = rf.Haverkamp(theta_r=0.1, theta_s=0.4, Ks=24, A=500, beta=1.5, B=2000, gamma=2.5)
    rows = [f"{np.log10(-h)},{100 * soil.water_content(h)}" for h in HEADS]
    (tmp_path / "a.csv").write_text("\n".join(["pF,theta (%)", "1.3,", *rows]))
    rows = [f"{-h},{soil.conductivity(h) * 10}" for h in HEADS[::2]]
    (tmp_path / "b.csv").write_text("\n".join(["suction (cm),K (mm/d)", *rows]))
    checked = case({"law": "haverkamp", "measured": [tmp_path / "a.csv", tmp_path / "b.csv"]}, units=METRES)
    numbers = {key: value for key, value in vars(soil).items() if value is not None}
    assert {key: vars(built(checked))[key] for key in numbers} == pytest.approx(numbers, rel=1e-3)
    assert sorted(checked.files.values()) == ["inputs/a.csv", "inputs/b.csv"]


@pytest.mark.parametrize(
    ("soil", "message"),
    [
        ({"sand": 0.4, "silt": 0.4, "clay": 0.2}, "soil.sand: .* not fractions"),
        ([{"bottom": 1, "sand": 40, "clay": "much"}], "soil.1.clay: must be a number in %"),
        ({"sand": 40, "clay": 20, "texture": "loam"}, "soil.sand: cannot be combined with texture"),
        ({"sand": 40, "clay": 20, "law": "kosugi"}, "soil.sand: gives a van Genuchten soil"),
        ({"measured": RETENTION}, "soil.Ks: cannot be fitted"),
        ({"measured": RETENTION | {"heads": -HEADS}, "Ks": 1}, "soil.measured.heads: must be zero or neg"),
        ({"measured": RETENTION | {"heads": [-1]}}, "soil.measured.water_contents: must have one value"),
        ({"measured": RETENTION, "law": "table"}, "soil.measured: is for fitting"),
        ({"measured": RETENTION, "law": "kosugy"}, "soil.law: .* 'kosugi'"),
        ({"measured": RETENTION, "ks": 1}, "soil.ks: .* did you mean 'Ks'"),
        ({"measured": []}, "soil.measured: must be a table"),
        ({"texture": "loam", "free": ["l"]}, "soil.free: would have no effect"),
    ],
)
def test_bad_input_is_named(soil, message):
    with pytest.raises(rf.InputError, match=message):
        case(soil)


def test_a_warning_names_its_layer():
    layers = [{"bottom": 0.5, "texture": "loam"}, {"bottom": 1, "measured": RETENTION, "Ks": 1, "n": 5}]
    with pytest.warns(rf.RootfemWarning, match="^soil.2: .* badly"):
        case(layers)
