import math

import numpy as np
import pytest
from mpi4py import MPI
from support.samples import DEFAULTS, LOAM, SAND, nodes

import rootfem as rf
from rootfem.case import read_case

pytestmark = pytest.mark.filterwarnings("error::rootfem.errors.RootfemWarning")

GROWTH = "*** BLOCK D: ROOT GROWTH INFORMATION ***\niRootDepthEntry\n"
SOLUTE = "*** BLOCK F: SOLUTE TRANSPORT INFORMATION ***\nEpsi ...\n0.5 f f f 0 0 1 2 2 t 0 f\nmore\n1 2\n"
OPTIONS = "DailyVar SinusVar lLay lBCCycles lInterc\n"
UNSATCHEM = {"last_names": "lCO2 lKRed", "last_flags": "t f"}


@pytest.mark.parametrize(
    "changes", [{}, {"version": 5}, {"version": 3, "options": "", "bottom": "f f t f -1 f"}]
)
def test_a_project_becomes_a_case(entries, tmp_path, changes):
    assert entries(**changes) == {
        "format": 1,
        "model": "richards",
        "units": {"length": "cm", "time": "d"},
        "domain": {"shape": "column", "depth": 40},
        "soil": {
            "law": "van-genuchten",
            "theta_r": 0.078,
            "theta_s": 0.43,
            "alpha": 0.036,
            "n": 1.56,
            "Ks": 24.96,
            "l": 0.5,
        },
        "initial": {"head": {"depths": [0, 40], "values": [-100, -60]}},
        "weather": {"file": "weather.csv"},
        "boundary": {
            "top": {"type": "atmosphere", "min_head": -15000, "max_ponding": 0},
            "bottom": {"type": "free-drainage"},
        },
        "roots": {
            "density": "table",
            "depths": [0, 10, 20, 30],
            "values": [1, 1, 0.2, 0],
            "stress": {
                "law": "feddes",
                "h1": -10,
                "h2": -25,
                "h3": -200,
                "h4": -8000,
                "h3_low": -800,
                "high_demand": 0.5,
                "low_demand": 0.1,
            },
        },
        "probes": {"node_2": 10, "node_5": 40},
        "time": {"end": 3, "outputs": [0.5, 3]},
    }
    weather = rf.read_weather(tmp_path / "out" / "weather.csv")
    assert [part.values.tolist() for part in (weather.rain, weather.evaporation, weather.transpiration)] == [
        [0, 1.5, 0],
        [0.1, 0, 0.2],
        [0.2, 0.3, 0.4],
    ]


def test_a_project_in_metres_and_hours_runs_as_in_centimetres_and_days(convert):
    days = np.loadtxt(DEFAULTS["records"].split("\n"))
    records = days * [24, *[1 / 2400] * 3, 0.01, 1 / 2400, 0.01, 0.01, 0.01]
    other = {
        "length": "m",
        "time": "hours",
        "materials": "0.078 0.43 3.6 1.56 0.0104 0.5",
        "period": "0 72",
        "prints": "12 72",
        "stress": f"-0.1 -2 -8 -80 {0.5 / 2400} {0.1 / 2400}\nPOptm\n-0.25",
        "nodes": nodes(h=(-1, -0.9, -0.8, -0.7, -0.6), spacing=0.1),
        "records": "\n".join(" ".join(map(str, row)) for row in records),
    }
    first, second = (
        read_case(convert(**changes)).make(MPI.COMM_SELF).run(3).summary for changes in ({}, other)
    )
    assert first["transpiration"] == pytest.approx(0.9, rel=0.02)  # the demand, with next to no stress
    for key in ("transpiration", "evaporation", "storage_change"):
        assert second[key] == pytest.approx(first[key], rel=1e-3)


def mualem(x, n):
    return (1 + x**n) ** (1 / n - 1), 1 - (1 - 1 / (1 + x**n)) ** (1 - 1 / n)


def tail(x):
    return math.erfc(x / math.sqrt(2)) / 2


SE, F = mualem(2.0, 1.5)
SE_2CM, F_2CM = mualem(0.04, 1.5)
SE_B, F_B = mualem(20.0, 2.0)


@pytest.mark.parametrize(
    ("model", "parameters", "saturation", "relative"),
    [  # at h = -100 cm, by each model's equations in HYDRUS's parameters
        (0, "0.02 1.5 10 0.5", SE, SE**0.5 * F**2),
        (
            1,
            f"0.02 1.5 10 0.5 {0.1 + 0.3 / SE_2CM} 0.1 0.4 10",
            SE / SE_2CM,
            (SE / SE_2CM) ** 0.5 * (F / F_2CM) ** 2,
        ),
        (2, "0.05 0.5 10 1", 5**-0.5, 5 ** -(0.5 * 3 + 2)),
        (3, "0.02 1.5 10 0.5", SE / SE_2CM, (SE / SE_2CM) ** 0.5 * (F / F_2CM) ** 2),
        (
            4,
            "50 2 10 0.5",
            tail(math.log(2) / 2),
            tail(math.log(2) / 2) ** 0.5 * tail(math.log(2) / 2 + 2) ** 2,
        ),
        (
            5,
            "0.02 1.5 10 0.5 0.25 0.2 2",
            (mix := 0.75 * SE + 0.25 * SE_B),
            mix**0.5 * ((0.015 * F + 0.05 * F_B) / 0.065) ** 2,
        ),
    ],
)
def test_hydraulic_models_and_their_scaling(built, model, parameters, saturation, relative):
    for head, flow, content in ((1, 1, 1), (2, 3, 0.5)):
        soil = built(
            "soil",
            model=f"{model} 0",
            materials=f"0.1 0.4 {parameters}",
            nodes=nodes(scaling=f"{head} {flow} {content}"),
        )
        assert soil.water_content(-100 * head) == pytest.approx(0.1 + 0.3 * content * saturation)
        assert soil.conductivity(-100 * head) == pytest.approx(10 * flow * relative)


def test_layers_meet_between_nodes_and_keep_their_water_contents(entries):
    profile = nodes(h=(0.3, 0.3, 0.1, 0.1, 0.43), materials=(1, 1, 2, 2, 1))
    case = entries(materials=f"{LOAM}\n{SAND}", nodes=profile, InitCond="t", bottom="f f f f 1 f 0")
    assert [(layer["bottom"], layer["n"]) for layer in case["soil"]] == [(15, 1.56), (35, 2.68), (40, 1.56)]
    head = rf.DepthProfile(**case["initial"]["head"])
    assert (rf.soil("loam").water_content(head(5)), rf.soil("sand").water_content(head(25))) == pytest.approx(
        (0.3, 0.1)
    )
    assert case["boundary"]["bottom"] == {"type": "head", "head": 0}
    assert entries(nodes=nodes(h=[0.3] * 5), InitCond="t")["initial"] == {"water_content": 0.3}


def steps(times, values):
    return {"times": times, "values": values}


@pytest.mark.parametrize(
    ("changes", "side", "expected"),
    [
        ({"top": "t t -1"}, "top", {"type": "atmosphere", "min_head": -15000, "max_ponding": 2}),
        ({"top": "f f 1", "lSink": "f"}, "top", {"type": "head", "head": -100}),
        ({"top": "f f -1", "fluxes": "-2 0 0.3"}, "top", {"type": "flux", "inflow": 2}),
        ({"top": "t f 1"}, "top", {"type": "head", "head": steps([1, 3], [-20, -30])}),
        ({"AtmBC": "f"}, "top", {"type": "flux", "inflow": steps([1, 2, 3], [-0.1, 1.5, -0.2])}),
        (
            {"top": "t f 0", "records": "1 -2 -1 1 0 0 0 0\n3 0.5 0 1 0 0 0 0"},
            "top",
            {"type": "flux", "inflow": steps([1, 3], [2, -0.5])},
        ),
        ({"top": "t f 0", "records": "3 0 1 1 0 0 0 4"}, "top", {"type": "head", "head": 4}),
        (
            {"records": "1 0 1 1 500 0 0 0\n2 1 0 1 0 0 0 0\n3 0 1 1 -1e30 0 0 0"},
            "top",
            {"type": "atmosphere", "min_head": steps([1, 3], [-500, -1e7]), "max_ponding": 0},
        ),
        ({"bottom": "f f f t -1 f -60"}, "bottom", {"type": "seepage-face", "head": -60}),
        ({"bottom": "f f f f 1 f 0"}, "bottom", {"type": "head", "head": -60}),
        ({"bottom": "f f f f -1 f 0", "fluxes": "0 -0.5 0"}, "bottom", {"type": "flux", "inflow": -0.5}),
        ({"bottom": "t f f f 1 f 0"}, "bottom", {"type": "head", "head": steps([1, 2, 3], [5, 6, 7])}),
        (
            {"bottom": "t f f f -1 f 0"},
            "bottom",
            {"type": "flux", "inflow": steps([1, 2, 3], [-0.1, 0, 0.2])},
        ),
    ],
)
def test_boundaries(entries, changes, side, expected):
    assert entries(**changes)["boundary"][side] == expected


def test_demand_without_weather(entries):
    assert entries(top="f f -1", fluxes="-2 0 -0.3")["roots"]["demand"] == 0.3
    assert entries(top="t f 1")["roots"]["demand"] == steps([1, 2, 3], [0.2, 0.3, 0.4])


def test_omega_c_follows_one_value_for_each_solute(entries):
    assert "compensation" not in entries(uptake="0 100 0")["roots"]
    assert entries(uptake="0 0.6")["roots"]["compensation"] == 0.6
    with pytest.warns(rf.RootfemWarning, match="Solute transport .* left out"):
        case = entries(
            partial=True,
            lChem="t",
            NS=2,
            solute=SOLUTE,
            uptake="0 0.1 0.2 0.7",
            salinity="Solute reduction\nf\n",
        )
    assert case["roots"]["compensation"] == 0.7


def test_stress_functions(entries):
    assert entries(uptake="1 1", stress="-800 2")["roots"]["stress"] == {
        "law": "s-shaped",
        "h50": -800,
        "p": 2,
    }
    stress = entries(stress="0 200 200 8000 0.5 0.1\nPOptm\n0")["roots"]["stress"]
    assert stress.pop("law") == "feddes"
    assert rf.Feddes(**stress)([50, 0, -4100]).tolist() == [1, 1, 0.5]


def test_leaf_area_splits_the_demand(built):
    weather = built(
        "weather", options=OPTIONS + "f f t f f\nExtinction\n0.5\n", records="3 0 0.4 2 1e5 0 0 0"
    )
    assert (weather.evaporation(1), weather.transpiration(1)) == pytest.approx(
        (0.4 / math.e, 0.4 - 0.4 / math.e)
    )


def test_variation_within_a_day_keeps_its_totals(built):
    with pytest.warns(rf.RootfemWarning, match="SinusVar|DailyVar"):
        weather = built("weather", options=OPTIONS + "t t f f f\n")
    assert np.diff(weather.rain.times, prepend=0) @ weather.rain.values == pytest.approx(1.5)
    assert weather.rain(1.49) == pytest.approx(3, rel=0.03)
    assert weather.transpiration(0.1) == pytest.approx(0.24 * 0.2)
    assert weather.transpiration(2.49) == pytest.approx(2.75 * 0.4, rel=0.02)


def test_sinusoidal_rain_keeps_its_shape_when_the_run_ends_within_a_record(built):
    with pytest.warns(rf.RootfemWarning, match="SinusVar"):
        rain = built(
            "weather", options=OPTIONS + "f t f f f\n", records="10 1 0 1 1e5 0 0 0", period="0 2.5"
        ).rain
    assert np.diff(rain.times, prepend=0) @ rain.values == pytest.approx(2.5 - 10 / (2 * math.pi))


def test_heads_are_joined_linearly_on_request(entries):
    joined = {"options": OPTIONS + "f f f f f t\n", "top": "t f 1", "bottom": "t f f f 1 f 0"}
    with pytest.warns(rf.RootfemWarning, match="lHeadInt|tInit"):
        whole, part = (entries(**joined, period=period)["boundary"] for period in ("0 3", "1.5 2.5"))
    linear = {"interpolation": "linear"}
    assert whole["top"]["head"] == steps([0, 1, 2, 3], [-20, -20, -30, -30]) | linear
    assert part["bottom"]["head"] == steps([0, 1.5], [5.5, 7]) | linear


def test_many_joined_heads_go_to_a_table(convert):
    records = "\n".join(f"{t} 0 0 1 0 0 {t * t} 0" for t in (0.1, 0.2, 0.5, 1, 1.5, 1.75, 2, 3))
    with pytest.warns(rf.RootfemWarning, match="lHeadInt"):
        path = convert(options=OPTIONS + "f f f f f t\n", bottom="t f f f 1 f 0", records=records)
    assert read_case(path).schema.boundary["bottom"].argument("head")(2.5) == pytest.approx(6.5)


def test_equal_demands_make_the_threshold_jump(entries):
    def threshold(demands, demand):
        stress = entries(stress=f"-10 -200 -800 -8000 {demands}\nPOptm\n-25")["roots"]["stress"]
        del stress["law"]
        return rf.Feddes(**stress).threshold(demand)

    assert [threshold("0.3 0.3", 0.299), threshold("0.3 0.3", 0.301)] == [-800, -200]
    assert threshold("0 0", 0.01) == -200


def test_a_dry_observation_node_triggers_irrigation(convert):
    with pytest.warns(rf.RootfemWarning, match="Triggered irrigation"):
        path = convert(lIrrig="t", outlet="Node\n1 -95 4 0.25 0\n")
    result = read_case(path).make(MPI.COMM_SELF).run(1)
    events = result.tables["irrigation"]
    assert 0 < events["time"][0] < 0.75  # the node starts at -90 cm
    assert (events["amount"][0], events["duration"][0]) == pytest.approx((1, 0.25))


def test_snow_without_heat_changes_nothing(entries):
    with pytest.warns(rf.RootfemWarning, match="lSnow does nothing"):
        case = entries(lSnow="t")
    assert case == entries()


def test_unsatchem_is_named_and_its_water_flow_is_kept(entries):
    blocks = "*** BLOCK G: SOLUTE TRANSPORT\nEpsi\n0.5 f f f 2 f\n*** BLOCK G: CARBON DIOXIDE\nlStagn\nf\n"
    with pytest.warns(rf.RootfemWarning, match="UnsatChem|Solute transport") as notices:
        case = entries(
            partial=True, **UNSATCHEM, lChem="t", solute=blocks, uptake="0 0 1", salinity="Reduction\nf\n"
        )
    assert any("UnsatChem" in str(notice.message) for notice in notices)
    assert case.pop("left_out") and case == entries()


def test_roots_grow_by_record_or_by_table(entries):
    roots = entries(lRoot="t", growth=GROWTH + "0\n")["roots"]
    assert roots["depth"] == steps([1, 2, 3], [10, 20, 30]) | {"interpolation": "step"}
    assert (roots["depths"], roots["values"], roots["fit"]) == ([0, 6, 30], [1, 1, 0], "stretch")
    table = GROWTH + "1\nnGrowth\n2\nTime RootDepth\n0 12\n2 35\n"
    assert entries(lRoot="t", growth=table)["roots"]["depth"] == steps([0, 2], [12, 35])


def test_logistic_roots_pass_their_data_and_stop_at_harvest(convert):
    with pytest.warns(rf.RootfemWarning, match="outside the growing season"):
        case = read_case(
            convert(lRoot="t", growth=GROWTH + "2\niRFak ...\n0 0.5 1.5 2.5 11 25 40 365\n")
        ).schema
    depth, demand = case.roots.argument("depth"), case.argument("weather").transpiration
    assert (depth(0.5), depth(1.5)) == pytest.approx((11, 25))
    assert [demand(time) for time in (0.4, 0.6, 2.4, 2.6)] == [0, 0.2, 0.4, 0]


def test_time_counts_from_t_init_and_ends_with_the_records(convert):
    with pytest.warns(rf.RootfemWarning, match="add 1.5 to compare|ends at 3, before tMax"):
        case = read_case(convert(period="1.5 10", prints="2 10"))
    rain = case.schema.argument("weather").rain
    assert (case.until, case.outputs, rain.times.tolist(), rain.values.tolist()) == (
        1.5,
        [0.5, 1.5],
        [0.5, 1.5],
        [1.5, 0],
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": "2 1"}, "Selector.in: line 25: this kind of hysteresis"),
        ({"model": "7 0"}, "dual porosity with an exchange by the heads"),
        ({"lVapor": "t"}, "vapour"),
        ({"lSnow": "t", "lTemp": "t"}, "initial temperature"),
        (UNSATCHEM | {"last_flags": "f t"}, "UnsatChem.*lKRed"),
        (UNSATCHEM | {"lRoot": "t"}, "root growth in an UnsatChem project"),
        ({"lMeteo": "t"}, "has no METEO.IN"),
        ({"lMeteo": "t", "top": "t f 1"}, "METEO.IN without an atmospheric top"),
        ({"lIrrig": "t", "outlet": "Node\n3 -95 2 0.25 0\n"}, "observation node 3, but there are 2"),
        ({"lWat": "f"}, "lWat"),
        ({"lTemp": "t", "lWDep": "t"}, "temperature"),
        ({"CosAlpha": -1}, "CosAlpha"),
        ({"uptake": "3"}, "Couvreur"),
        ({"options": OPTIONS + "f f f f t\n"}, "atmosph.in: line 6: interception"),
        (
            {
                "materials": f"{LOAM}\n{SAND}",
                "nodes": nodes(materials=(1, 2, 2, 2, 2)),
                "stress": DEFAULTS["stress"] + "0",
            },
            "POptm",
        ),
        ({"version": 6}, "file version 6"),
        ({"materials": LOAM.replace("1.56", "0.9")}, "line 27: in material 1, n must be greater than 1"),
        ({"materials": LOAM.replace("24.96", "x")}, "line 27: Ks must be a number"),
        ({"stress": "-10 -200 -800 -100 0.5 0.1\nPOptm\n-25"}, "P3 must be less than"),
        ({"nodes": nodes(materials=(1, 1, 2, 1, 1))}, "PROFILE.DAT: line 8: Mat is 2"),
        ({"InitCond": "t"}, "PROFILE.DAT: line 6: InitCond says that h is a water content"),
        ({"records": "2 0 0 0 0 0 0 0\n1 0 0 0 0 0 0 0"}, "atmosph.in: line 11: tAtm is 1"),
        ({"records": "3 0 0 0 0"}, "line 10: rB is missing"),
    ],
)
def test_what_is_unsupported_or_wrong_is_refused_by_name(convert, tmp_path, changes, message):
    with pytest.raises(rf.InputError, match=message):
        convert(**changes)
    assert not (tmp_path / "out").exists()


def test_nothing_is_overwritten_unasked(convert, tmp_path):
    path = convert()
    with pytest.raises(rf.InputError, match="case.toml exists"):
        rf.import_hydrus(tmp_path, tmp_path / "out")
    for text, message in (path.read_text() + "# edited", "has been changed"), ("# mine", "did not write"):
        path.write_text(text)
        with pytest.raises(rf.InputError, match=message):
            convert()
        assert path.read_text() == text
    with pytest.raises(rf.InputError, match="has no SELECTOR.IN"):
        rf.import_hydrus(tmp_path / "out", tmp_path / "other")
