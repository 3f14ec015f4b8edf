"""Made-up projects beside the totals of HYDRUS-1D 4.08, and what becomes of an import that is not whole."""

import shutil
from functools import reduce
from pathlib import Path

import pytest
from pytest import approx

import rootfem as rf
from rootfem.cli import main

PROJECTS = Path(__file__).parent / "projects"
pytestmark = pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")


def total(project, key):
    summary = rf.run_case(rf.import_hydrus(project, "case"), "out", report=False).summary
    return reduce(dict.get, key.split("."), summary)


def changed(project, old, new):
    path = shutil.copytree(PROJECTS / project, Path("project")) / "SELECTOR.IN"
    assert path.read_text().count(old) == 1
    path.write_text(path.read_text().replace(old, new))
    return path.parent


@pytest.mark.parametrize(
    "project, key, expected",
    [
        ("active-uptake", "solutes.solute.uptake", approx(0.91, rel=0.01)),
        ("head-top-salt", "solutes.solute.outflow.top", 0),
        ("top-code-0", "solutes.solute.outflow.top", approx(-7.49, rel=0.01)),
        ("production-kinetic", "solutes.solute.outflow.bottom", approx(0.290, rel=0.01)),
        ("chain-kinetic", "solutes.solute_2.outflow.bottom", approx(62.6, rel=0.01)),
        ("hyst-thm-drain", "outflow.bottom", approx(0.624, rel=0.01)),
        ("immobile-diffusion", "solutes.solute.outflow.top", approx(-1.213, rel=0.01)),
        ("hyst3-cycles", "outflow.bottom", approx(20.53, rel=0.02)),  # its conductivity is approximated
    ],
)
def test_the_total_is_that_of_hydrus(project, key, expected):
    assert total(PROJECTS / project, key) == expected


@pytest.mark.parametrize(
    "project, key, expected",
    [
        ("constant-top-variable-bottom", "outflow.top", -15),
        ("meteo-constant-cover", "potential_transpiration", 5.2),
    ],
)
def test_a_bug_of_hydrus_is_named_and_not_copied(project, key, expected):
    with pytest.warns(rf.RootfemWarning, match="HYDRUS 4.08 .* seems to be a bug"):
        assert total(PROJECTS / project, key) == approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "project, old, new, lacking",
    [
        ("chain-kinetic", "0 0 0 0 0.1 0.1", "0 0.1 0 0 0.1 0.1", "different shares"),
        ("top-code-0", "0 0 1 0 0 0", "0 0 1 0.2 0 0", "volatile"),
    ],
)
def test_what_would_change_the_result_is_refused_or_named_in_the_run(project, old, new, lacking, capsys):
    command = ["import-hydrus", str(changed(project, old, new)), "--out", "case"]
    assert main(command) == 2 and not Path("case").exists()
    assert lacking in (refusal := capsys.readouterr().err) and "--partial" in refusal
    assert main([*command, "--partial"]) == 0
    summary = rf.run_case("case", "out", overrides={"time": {"end": 0.1}}, report=False).summary
    assert lacking in summary["left_out"][0] and lacking in summary["warnings"][0]


def test_heat_that_cannot_be_read_is_named_but_not_refused():
    case = rf.import_hydrus(
        changed("hyst-thm-drain", "t f f f f t f f f t f", "t f t f f t f f f t f"), "case"
    )
    table = rf.sweep(case, "out", vary={"soil.n": [1.3]}, plot=False)
    assert "Heat transport" in table["warnings"][0]
    assert table["outflow.bottom"][0] == approx(0.624, rel=0.01)


@pytest.mark.parametrize("line", ["1 0 0.5 f", "1,0,0.5,F"])
def test_the_older_layout_of_active_uptake_has_no_least_concentration(line):
    project = changed("active-uptake", "1 0 0.5 0 f", line)
    assert total(project, "solutes.solute.uptake") == approx(0.91, rel=0.02)


def test_the_options_of_active_uptake_are_carried_over():
    text = rf.import_hydrus(changed("active-uptake", "1 0 0.5 0 f", "0.7 0 0.5 0.1 t"), "case").read_text()
    assert "min_concentration = 0.1, compensation = 0.7, water_stress = true" in text
