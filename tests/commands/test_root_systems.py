"""`rootfem roots`, and cases with several plants."""

import math
import signal
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support.cases import write
from support.meshes import refused
from support.samples import root, rsml

import rootfem as rf
from rootfem.cli import main
from rootfem.solve.stepper import Stepper

pytestmark = pytest.mark.filterwarnings("ignore::rootfem.errors.RootfemWarning")


def test_roots_describes_a_file_without_a_soil(capsys):
    """One root, so that Landsberg and Fowkes give the conductance and the profile."""
    Path("a.rsml").write_text(rsml(root([(0, 0, -50 * k) for k in range(5)]), unit="mm"))
    options = ["--radius", "0.05", "--axial-conductance", "0.01", "--layer-thickness", "5"]
    assert main(["roots", "a.rsml", "--out", "out", *options]) == 0
    printed, result = " ".join(capsys.readouterr().out.split()), rf.load("out")
    decay = math.sqrt(2 * math.pi * 0.05 * 1.728e-4 / 0.01)
    conductance = 0.01 * decay * math.tanh(20 * decay)
    for line in "root length 20 cm", "1/d (assumed)", f"root conductance {conductance:.5g} cm^2/d":
        assert line in printed
    below = np.sinh(decay * np.arange(20, -1, -5)) / np.sinh(20 * decay)
    assert result.tables["root_profile"]["standard_uptake_fraction"][:4] == approx(-np.diff(below))
    assert list(Path("out/figures").glob("*.png"))
    assert rf.geometry.read_rsml("out/roots.rsml").root_length == approx(20)


def test_roots_says_which_plant_and_radius_it_assumed(capsys):
    first, second = (root([(0, 0, 0), (0, 0, -depth)]) for depth in (7, 3))
    Path("a.rsml").write_text(rsml(first, second))
    assert main(["roots", "a.rsml", "--out", "out"]) == 0
    printed = " ".join(" ".join(capsys.readouterr()).split())
    for words in "root length 7 cm", "mean radius 0.02 cm (assumed)", "has 2 plants", "set --radius":
        assert words in printed
    assert "has 2 plants" in Path("out/report.html").read_text()


def test_roots_names_what_the_file_lacks(capsys):
    Path("a.rsml").write_text(rsml(root([(0, 0, 0), (0, 0, -7)]), unit="pixel"))
    assert main(["roots", "a.rsml", "--out", "out"]) == 2
    assert "`unit`" in capsys.readouterr().err
    assert not Path("out").exists()


def pair(**second):
    plant = {
        "generate": {"seed": 1, "age": 2, "segment_length": "10 mm"},
        "demand": "0.05 cm^3/d",
        "limit_head": "-150 m",
        "axial_conductance": "0.05 cm^3/d",
        "radial_conductivity": 2e-4,
    }
    second = plant | {"name": "<b>", "collar": [30, 0, 0], "demand": "1 cm^3/d"} | second
    return {
        "model": "root-system",
        "units": {"length": "mm"},
        "domain": {
            "shape": "box",
            "width": 60,
            "length": 40,
            "depth": 60,
            "periodic": ["x"],
        },
        "soil": {"texture": "loam"},
        "initial": {"head": -4000},
        "roots": [plant | {"name": "a"}, {key: value for key, value in second.items() if value is not None}],
        "numerics": {"refine": 0.4},
        "time": {"end": 0.5},
    }


def test_two_plants_are_stored_reported_and_resumed(monkeypatch):
    case, advance = write("pair.toml", pair()), Stepper.advance
    plants = rf.run_case(case, "whole").summary["plants"]
    assert (plants["a"]["transpiration"], plants["a"]["stress_onset"]) == (approx(25, rel=1e-4), None)
    assert plants["<b>"]["min_root_head"] == approx(-150_000)
    assert "&lt;b&gt;" in (page := Path("whole/report.html").read_text()) and "<b>" not in page
    assert rf.geometry.read_rsml("whole/roots.rsml", plant="<b>").collar == approx([3, 0, 0])

    def stopping(self, *arguments):
        advance(self, *arguments)
        if self.time > 0.2:
            signal.raise_signal(signal.SIGINT)

    with monkeypatch.context() as patch:
        patch.setattr(Stepper, "advance", stopping)
        assert main(["run", str(case), "--out", "parts", "--no-report"]) == 130
    resumed = rf.run_case(case, "parts", resume=True, report=False).summary["plants"]
    assert resumed["<b>"] == approx(plants["<b>"], rel=1e-3)


@pytest.mark.parametrize(
    ("second", "key"),
    [
        ({"name": None}, "roots.2.name"),
        ({"name": "a"}, "roots.2.name"),
        ({"collar": [1, 2]}, "roots.2.collar"),
        ({"radial_conductivity": {"9": 1e-4}}, "roots.2.radial_conductivity"),
    ],
)
def test_a_plants_faults_are_named_by_its_place_in_the_case(second, key):
    with refused(key):
        rf.run_case(pair(**second), "out", report=False)
