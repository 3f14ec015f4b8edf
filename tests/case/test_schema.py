"""Cases become the same objects that a Python script would make."""

import dataclasses
import datetime
import inspect
import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from support.cases import COLUMN, column, write

import rootfem as rf
from rootfem import examples
from rootfem.case import (
    base,
    boundaries,
    networks,
    plants,
    read_case,
    weather,
)
from rootfem.geometry import generate_roots, read_rsml
from rootfem.physics.soils.laws import THERMAL

REFERENCE = (Path(__file__).parents[2] / "docs" / "reference" / "case-file.md").read_text(encoding="utf-8")
METRES_HOURS = {"length": "m", "time": "h"}
LAW = {"theta_r": 0.05, "theta_s": 0.4}


def built(key, **changes):
    return read_case(column(**changes)).schema.argument(key)


def roots(table, weather=None, **changes):
    return read_case(column(roots=table, **changes)).schema.roots.roots(weather, 2)


def sections(kind=base.Section):
    return {kind} | {one for child in kind.__subclasses__() for one in sections(child)}


def test_the_case_in_the_reference_runs():
    case = tomllib.loads(re.search(r"```toml\n(.*?)```", REFERENCE, re.DOTALL)[1])
    assert rf.run_case(case, report=False).summary["rain"] == pytest.approx(2)


@pytest.mark.parametrize("section", sorted((s for s in sections() if "makes" in vars(s)), key=repr))
def test_keys_and_defaults_are_those_of_python(section):
    arguments = {field.name: field.default for field in dataclasses.fields(section.makes)}
    arguments = {key: value for key, value in arguments.items() if key not in THERMAL}  # every soil has them
    keys = {key: field for key, field in section.model_fields.items() if key not in section.labels}
    assert set(keys) == set(arguments)
    for key, field in keys.items():
        assert field.is_required() == (arguments[key] is dataclasses.MISSING), key
        if isinstance(field.default, int | float):
            assert field.default == arguments[key], key


@pytest.mark.parametrize(
    "function, section, apart",
    [
        (read_rsml, networks.Network, {"path"}),
        (generate_roots, networks.Generated, set()),
        (rf.read_weather, weather.Weather, {"path", "until", "units"}),
        (rf.RootNetwork, networks.Network, {"architecture"}),
        (rf.UpscaledRoots, plants.Upscaled, {"architecture"}),
        (rf.HydraulicRoots, plants.Hydraulic, set()),
        (rf.GrowingRoot, plants.Growing, set()),
        (rf.Roots, plants.Sink, set()),
        (rf.Atmosphere, boundaries.Atmosphere, {"weather"}),
        *((kind.shape, kind, set()) for name, kind in plants.DENSITIES.items() if name != "table"),
        (rf.TabulatedDensity, plants.Tabulated, set()),
    ],
)
def test_every_python_argument_has_a_key(function, section, apart):
    assert set(inspect.signature(function).parameters) - apart <= set(section.model_fields)


@pytest.mark.parametrize(
    "given, expected",
    [
        ({"law": "van-genuchten", "alpha": 3.6, "n": 1.5, "air_entry": -0.02},
         rf.VanGenuchten(**LAW, Ks=24, alpha=0.036, n=1.5, air_entry=-2)),
        ({"law": "brooks-corey", "air_entry": "-0.980665 kPa", "pore_index": 0.4},
         rf.BrooksCorey(**LAW, Ks=24, air_entry=-10, pore_index=0.4)),
        ({"law": "gardner", "alpha": "0.02 1/cm"}, rf.Gardner(**LAW, Ks=24, alpha=0.02)),
        ({"law": "kosugi", "median_head": -1, "sigma": 2},
         rf.Kosugi(**LAW, Ks=24, median_head=-100, sigma=2)),
        ({"law": "durner", "alpha": 1, "n": 1.3, "alpha2": 20, "n2": 3, "w2": 0.1},
         rf.Durner(**LAW, Ks=24, alpha=0.01, n=1.3, alpha2=0.2, n2=3, w2=0.1)),
        ({"law": "haverkamp", "A": 0.1, "beta": 2, "B": 0.01, "gamma": 3},
         rf.Haverkamp(**LAW, Ks=24, A=1000, beta=2, B=1e4, gamma=3)),
        ({"texture": "Sandy Loam"}, rf.soil("sandy-loam", **LAW, Ks=24)),
    ],
)  # fmt: skip
def test_soils_in_metres_and_hours(given, expected):
    soil = built("soil", soil=LAW | {"Ks": 0.01} | given, units=METRES_HOURS)
    heads = -np.logspace(-1, 3, 9)
    np.testing.assert_allclose(soil.water_content(heads), expected.water_content(heads), rtol=1e-12)
    np.testing.assert_allclose(soil.conductivity(heads), expected.conductivity(heads), rtol=1e-11)


def test_a_measured_soil_inline_and_from_a_file():
    Path("soil.csv").write_text("head (m),theta,K (mm/d)\n0,0.4,100\n-1,0.2,1\n")
    inline = {"heads": [0, -100], "water_contents": [0.4, 0.2], "conductivities": [10, 0.1]}
    for points in (inline, {"file": "soil.csv"}):
        soil = built("soil", soil={"law": "table", "anisotropy": 2} | points)
        assert (soil.water_content(-100), soil.conductivity(-100), soil.anisotropy) == pytest.approx(
            (0.2, 0.1, 2)
        )


def test_values_in_time_inline_and_from_a_file():
    Path("head.csv").write_text("time;head (cm)\n24;-10,5\n48;-30\n")
    for table in ({"times": [24, "2 d"], "values": [-0.105, "-30 cm"]}, {"file": "head.csv"}):
        top = {"type": "head", "head": table}
        head = built("boundary", boundary__top=top, units=METRES_HOURS, time={"end": 48})["top"].head
        assert [head(0.5), head(1.5)] == pytest.approx([-10.5, -30])


def test_initial_states():
    Path("wet.csv").write_text("depth (m),water content\n0,0.2\n1,0.4\n")
    assert built("initial", initial={"water_table": "2 m"}) == {"initial_head": rf.WaterTable(200)}
    profile = built("initial", initial={"water_content": {"file": "wet.csv"}})["initial_water_content"]
    assert profile(50) == pytest.approx(0.3)
    profile = built("initial", initial={"head": {"depths": [0, 50], "values": [-100, 0]}})["initial_head"]
    assert profile(10) == pytest.approx(-80)


def test_rooting_depth_grows_by_a_law_or_a_linear_table():
    logistic = {"shape": "logistic", "initial": 5, "final": 60, "rate": "0.01 1/h"}
    found = roots({"density": "exponential", "decay_length": 9, "depth": logistic, "demand": 1})
    assert found.density.depth(7) == pytest.approx(rf.LogisticGrowth(5, 60, 0.24)(7))
    found = roots({"density": "uniform", "depth": {"times": [0, 2], "values": [10, 30]}, "demand": 1})
    assert found.density.depth(1) == 20


def test_a_density_from_a_file_and_a_tree_in_metres():
    Path("roots.csv").write_text("depth,density\n0,2\n20,0\n")
    density = roots({"density": "table", "file": "roots.csv", "depth": 40, "demand": 1}).density
    assert density(np.array([20.0]), None, 0) == pytest.approx([1])
    tree = roots({"density": "tree", "depth": 1, "radius": 2, "area": 3, "demand": 1}, units={"length": "m"})
    assert (tree.area, tree.density.radius, tree.demand) == (3e4, 200, 100)


def test_daylight_spreads_the_weathers_daily_totals():
    weather = rf.Weather(transpiration=rf.TimeTable([1, 2], [0.2, 0.6]))
    demand = roots({"density": "linear", "depth": 30, "demand": {"shape": "daylight"}}, weather).demand
    assert demand(1.1) == 0
    assert np.mean([demand(t) for t in np.linspace(1, 2, 2000, endpoint=False)]) == pytest.approx(
        0.6, rel=1e-5
    )


def test_conductances_by_type_and_age():
    Path("walls.csv").write_text("age,value\n0,2e-4\n10,1e-4\n")
    changes = {
        "roots.axial_conductance": {"1": {"ages": [0, 10], "values": [1, 3]}, "2": 0.5, "3": "1 cm^3/h"},
        "roots.radial_conductivity": {"file": str(Path("walls.csv").absolute())},
    }
    network = read_case("root-system", changes).schema.argument("roots")
    axial = network.axial_conductance
    assert [axial[1](5), axial[2], axial[3], network.radial_conductivity(5)] == pytest.approx(
        [2, 0.5, 24, 1.5e-4]
    )
    assert np.abs(network.architecture.nodes[:, :2]).max() < 3


def test_dated_tables_count_from_the_same_day():
    Path("weather.csv").write_text("date,rain (cm)\n" + "".join(f"2024-03-0{d},{d}\n" for d in range(1, 6)))
    Path("level.csv").write_text("date,head\n" + "".join(f"2024-03-0{d},-{d}\n" for d in range(2, 6)))
    faces = {"top": {"type": "atmosphere"}, "bottom": {"type": "head", "head": {"file": "level.csv"}}}
    changes = {"weather": {"file": "weather.csv"}, "boundary": faces}
    with pytest.raises(rf.InputError, match=r"boundary.bottom.head.start: .* time.start"):
        read_case(column(**changes)).schema._inputs()
    given = read_case(column(**changes, time__start=datetime.date(2024, 3, 3))).schema._inputs()
    assert (given["weather"].rain(0.5), given["boundaries"]["bottom"].head(0.5)) == (3, -3)


def test_outputs_at_an_interval():
    assert read_case(column(time={"end": 1, "output_interval": "6 h"})).outputs == [0.25, 0.5, 0.75]


@pytest.mark.parametrize("name", examples.names())
def test_a_resolved_case_resolves_to_itself(name):
    case = read_case(name)
    Path("inputs").mkdir()
    for source, copy in case.files.items():
        Path(copy).write_bytes(source.read_bytes())
    again = read_case(write("case.toml", case.resolved()))
    assert again.resolved() == case.resolved()
    assert again.fingerprint() == case.fingerprint()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_windows_saves_it(encoding):
    text = "# Böden\n" + tomli_w.dumps(COLUMN)
    Path("case.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_case("case.toml").resolved() == read_case(COLUMN).resolved()
