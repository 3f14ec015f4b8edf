"""Every demo runs on two ranks, and a number of each is checked against something independent of it.

Reference values with no other source are from an independent finite-volume solution.
"""

import ast
import csv
import inspect
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.sparse import diags_array

import rootfem as rf
from rootfem.validation.pot_tables import PRINTED, SENSITIVITIES, TABLE_3

DEMOS = Path(__file__).parent.parent / "demos"


@pytest.fixture
def demo(request, tmp_path):
    """Runs the demo that the test is named after. Gives its tables by name, each as a dict of columns."""
    name = request.node.name.removeprefix("test_")
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    command = [mpirun, "-n", "2", sys.executable, DEMOS / f"{name}.py", "--quick"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=300)
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr

    folder, tables = tmp_path / "results" / name, {}
    assert 0 < len(list(folder.glob("*.png"))) == done.stdout.count("Saved ")
    printed = [line.split() for line in done.stdout.splitlines()]
    for path in folder.glob("*.csv"):
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        assert printed.count(" ".join(header).split()) == 1
        tables[path.stem] = {key: [number(row[k]) for row in rows] for k, key in enumerate(header)}
    return tables


def number(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def test_every_demo_is_tested_and_listed():
    names = {path.stem for path in DEMOS.glob("*.py")} - {"common"}
    listing = (DEMOS / "README.md").read_text(encoding="utf-8")
    assert names and not [name for name in names if f"test_{name}" not in globals()]
    assert not [name for name in names if f"({name}.py)" not in listing]


def private_names(source):
    """What a script takes from rootfem, by import or by attribute, that is in no `__all__`."""
    nodes, bound, paths = list(ast.walk(ast.parse(source))), {}, set()
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            bound |= {name.asname or name.name: prefix + name.name for name in node.names}
    for node in nodes:
        if isinstance(node, ast.Attribute) and "(" not in ast.unparse(node):
            first, _, rest = ast.unparse(node).partition(".")
            paths.add(f"{bound.get(first)}.{rest}")

    def is_public(thing, names):
        if not names or not inspect.ismodule(thing):
            return not any(name.startswith("_") for name in names)
        return names[0] in thing.__all__ and is_public(getattr(thing, names[0]), names[1:])

    split = [path.split(".") for path in sorted({*paths, *bound.values()})]
    return [".".join(names) for names in split if names[0] == "rootfem" and not is_public(rf, names[1:])]


def test_demos_use_public_names_only():
    assert private_names("import rootfem as rf; rf.forms.richards.flux; rf.solve") == ["rootfem.solve"]
    assert private_names("from rootfem.forms import laws, pot") == ["rootfem.forms.laws"]
    assert [name for path in DEMOS.glob("*.py") for name in private_names(path.read_text("utf-8"))] == []


def test_does_taper_change_uptake(demo):
    tapered, cylinder, _ = demo["transpiration"]["transpiration (cm³/h)"]
    assert cylinder == approx(2.7333, rel=0.005)  # --quick halves the mesh
    # The water enters in the top 7 cm, where the radius falls from 0.2 to 0.175 cm.
    thinnest = rf.analytic.RootProblem(
        soil_alpha=10, Ks=10, root_alpha=0.001, K_axial=0.1, K_radial=0.001, root_radius=0.175,
        root_length=42, radius=10, depth=60, collar_head=-1000, infiltration=1,
    )  # fmt: skip
    assert rf.analytic.Slender(thinnest).transpiration < tapered < 0.99 * cylinder


def test_which_asymptotic_solution_converges(demo):
    sweep = demo["sweep"]
    assert sweep["2-D (cm³/h)"] == approx([4.809, 0.8835], rel=0.005)
    first, last = abs(np.divide(sweep["slender (cm³/h)"], sweep["2-D (cm³/h)"]) - 1)
    assert last < 0.005 < first
    assert sweep["published (cm³/h)"] == approx([1.26e-5] * 2, rel=0.02)


def test_where_do_the_asymptotic_solutions_hold(demo):
    table = demo["differences"]
    assert table["Slender"][0] is None and abs(table["Slender"][1]) < 0.005
    assert table["SlenderIntegral"] == approx([0, 0], abs=0.03)
    assert table["Published"][1] == approx(-1, abs=1e-4)


def test_does_poor_contact_starve_a_forked_root(demo):
    shares = np.divide(demo["uptake"]["uptake (cm³/d)"], demo["uptake"]["leaky pipe (cm³/d)"])
    assert shares == approx(0.96, abs=0.03)  # the laterals' bases lie in their parent
    assert shares[0] < shares[1]  # the soil resists too


def test_what_happens_at_the_root_wall(demo):
    cases = demo["cases"]
    assert cases["2-D Q (cm³/h)"][:2] == approx([0.7271, 2.7333], rel=0.005)
    assert 0.2 + cases["2-D ρ*"][1] / 10 == approx(0.9561, rel=0.01)
    assert cases["slender Q (cm³/h)"] == approx(cases["2-D Q (cm³/h)"], rel=0.01)
    assert set(cases["published ρ*"]) == {None}


def test_how_do_two_roots_compete(demo):
    table = demo["transpiration"]
    long, short, drained = (table[f"{name} (cm³/d)"][-1] for name in ("long", "short", "drainage"))
    assert long + short + drained == approx(16**2 - 2 * math.pi * 0.5**2, rel=1e-3)
    # Alone, in a cylinder of the block's area, the long root takes more, but less than the two together.
    root = rf.PorousRoot(alpha=0.005, K_axial=20, K_radial=2, collar_head=-300, radius=0.5, length=12)
    cylinder, soil = rf.SoilCylinder(16 / math.sqrt(math.pi), 30), rf.Gardner(alpha=0.2, Ks=25)
    alone = rf.SingleRoot(cylinder, soil=soil, root=root, infiltration=1, refine=0.5).run().summary
    assert short < long < alone["transpiration"] < long + short


def test_how_does_a_linear_sink_dry_the_soil(demo):
    cases = demo["cases"]
    assert cases["final θ at 0 cm"][0] == approx(0.043514, abs=3e-5)
    assert cases["final θ at 16 cm"][0] == approx(0.050211, abs=3e-5)
    assert cases["demand (cm)"] == approx([0.025 * 4, 0.6 * 49, 2 * 4])
    assert cases["transpiration (cm)"][2] == approx(8)


def test_where_does_a_years_rain_go(demo):
    loam = demo["balance"]["soil"].index("loam")
    found = [demo["balance"][f"{name} (cm)"][loam] for name in ("transpiration", "evaporation", "drainage")]
    assert found == approx([33.415, 17.423, 24.079], rel=0.005)


def test_how_far_does_a_tree_dry_the_clay(demo):
    drying = demo["drying"]
    # Early on there is next to no stress, so the tree takes 4 mm/d over its crown.
    assert drying["on day 12 (m³)"] == approx([12 * 0.004 * math.pi * 4**2, 0], rel=0.005)
    with_tree, without = drying["head at the footing (cm)"]
    assert without == approx(-300, abs=5)  # at rest, 3 m above the water table
    assert -15000 < with_tree < -1500


def test_does_grass_keep_a_slope_dry_in_a_storm(demo):
    storm = demo["storm"]
    assert storm["rain (m³/m)"] == approx([0.06 * 16] * 2)  # on the plan width, not on the longer ground
    assert storm["transpiration (m³/m)"][1] == approx(10 * 0.004 * 16, rel=0.1)
    assert storm["transpiration (m³/m)"][1] <= 10 * 0.004 * 16
    bare, grass = storm["head before (cm)"]
    assert grass < bare == approx(-250, abs=5)  # bare soil dries only near the surface


def test_will_a_planted_embankment_outlast_a_storm(demo):
    safety = demo["safety"]
    bare, dried, bound = safety["least"]
    # Without its suction and its cohesion, the face would have tan φ / tan β.
    assert 1.5 * math.tan(math.radians(29)) < bare < dried < bound
    assert all(hours >= 47 for hours in safety["hours into the storm"])


def test_how_far_does_a_footing_move_beside_a_tree(demo):
    footing = {key: value for key, (value,) in demo["footing"].items()}
    assert footing["volume settled (m³)"] == approx(1.3 / 2.1 * 0.8 * footing["water lost (m³)"], rel=1e-4)
    assert (
        footing["heave since (mm)"]
        > 0.5 * footing["near footing at the felling (mm)"]
        > footing["far footing (mm)"]
    )


def test_how_much_sooner_does_a_pesticide_reach_the_drain(demo):
    whole, *cracked = demo["drains"]["over the limit by day"]
    assert whole > 60 and max(cracked) <= 20


def test_how_do_i_use_my_own_soil_law(demo):
    suction = np.geomspace(1e-6, 1e5, 20001)
    conductivity = rf.soil("sandy loam").conductivity(-suction) + 0.05 * (1 + suction / 20) ** -1.5

    def excess(rate, depth):  # Darcy's law, integrated up from the water table
        return np.trapezoid(1 / (1 + rate / conductivity), suction) - depth

    exact = [10 * brentq(excess, 1e-6, 10, args=(d,)) for d in demo["evaporation"]["water table (cm)"]]
    assert demo["evaporation"]["with films (mm/d)"] == approx(exact, rel=0.01)


def test_how_do_i_add_my_own_term(demo):
    balance = {name: values[0] for name, values in demo["balance"].items()}
    assert balance["final head at the bottom (cm)"] == approx(20 + 200 * 0.3, abs=0.01)
    assert balance["leakage (cm)"] + balance["storage change (cm)"] == approx(500 * 0.3)


def test_is_the_textbook_form_as_accurate(demo):
    def saturation(h):
        return (1 + (0.0335 * h) ** 2) ** -0.5

    def change(time, inner):  # finite differences, on nodes 0.25 cm apart
        s = np.r_[saturation(-75), inner, saturation(-1000)]
        h, k = -np.sqrt(s**-2 - 1) / 0.0335, 796.6 * np.sqrt(s) * (1 - np.sqrt(1 - s**2)) ** 2
        return np.diff((k[1:] + k[:-1]) / 2 * (np.diff(h) / 0.25 - 1)) / 0.25 / 0.266

    start = np.full(399, saturation(-1000))
    pattern = diags_array([1.0, 1.0, 1.0], offsets=[-1, 0, 1], shape=(399, 399))
    end = solve_ivp(change, (0, 1), start, "BDF", t_eval=[1], rtol=1e-5, jac_sparsity=pattern).y[:, 0]
    infiltration = 0.266 * 0.25 * ((end - start).sum() + (saturation(-75) - start[0]) / 2)
    default, textbook, *fine = demo["forms"]["infiltration (cm)"]
    assert fine == approx([infiltration] * 2, rel=0.003)
    assert abs(default - infiltration) < abs(textbook - infiltration)


def test_does_patchy_soil_take_in_more_water(demo):
    soils = demo["soils"]
    ponded = {"top": rf.Head(0), "bottom": rf.FreeDrainage()}
    column = rf.Richards(rf.geometry.column(60), soil=rf.soil("loam"), initial_head=-100, boundaries=ponded)
    assert soils["infiltration (cm)"][0] == approx(-column.run(0.15).summary["outflow"]["top"], rel=0.02)
    # A plane lognormal field conducts as its geometric mean (Matheron 1967), but this one is a finite sample.
    assert soils["steady rate (cm/d)"][0] == approx(24.96, rel=1e-5)
    assert soils["steady rate (cm/d)"][1] == approx(soils["geometric mean Ks (cm/d)"][1], rel=0.1)


def test_how_deep_does_warm_water_carry_heat(demo):
    soil, depth = rf.soil("loam"), np.arange(0.25, 100, 0.5)

    def change(time, state):  # finite volumes, with both fluxes downwards
        h, t = state.reshape(-1, 2).T
        theta, k = soil.water_content(h), soil.conductivity(h) * np.exp(0.025 * (t - 20))
        conduction = 864 * (0.243 + 0.393 * theta + 1.534 * np.sqrt(theta))
        q = np.r_[8, (k[1:] + k[:-1]) / 2 * (1 - np.diff(h) / 0.5), k[-1]]
        inner = 4.18 * q[1:-1] * (t[1:] + t[:-1]) / 2 - (conduction[1:] + conduction[:-1]) * np.diff(t)
        wetting, heating = (
            -np.diff(q) / 0.5,
            -np.diff(np.r_[4.18 * 8 * 30, inner, 4.18 * q[-1] * t[-1]]) / 0.5,
        )
        capacity = (soil.water_content(h + 1e-4) - soil.water_content(h - 1e-4)) / 2e-4
        return np.c_[wetting / capacity, (heating - 4.18 * t * wetting) / (1.1 + 4.18 * theta)].ravel()

    start = np.tile([-60.0, 10.0], len(depth))
    end = solve_ivp(change, (0, 1), start, "LSODA", t_eval=[1], rtol=1e-6, lband=3, uband=3).y[:, 0]
    found = demo["profile"]
    head, temperature = (np.interp(found["depth (cm)"], depth, end[k::2]) for k in range(2))
    assert found["water content"] == approx(soil.water_content(head), abs=0.002)
    assert found["temperature (°C)"] == approx(temperature, abs=0.05)


def test_how_does_a_growing_root_dry_its_pot(demo):
    assert demo["table_3"]["printed"] == np.ravel(list(TABLE_3.values())).tolist()
    assert demo["table_3"]["computed"] == approx(demo["table_3"]["printed"], rel=0.003)
    loam, clay = [786.111, 789.542, 161.964, 791.798], [95.898, 105.492, 61.883, 106.564]
    assert demo["boundaries"]["uptake (cm³)"] == approx(loam + clay, rel=0.002)
    assert demo["boundaries"]["water lost (cm³)"][::4] == approx([7.219, 14.179], rel=0.01)


def test_what_controls_uptake_in_a_pot(demo):
    found = demo["tables_4_to_7"]
    assert list(zip(found["table"], found["output"], strict=True))[::3] == list(SENSITIVITIES)
    assert found["printed"] == np.ravel(list(PRINTED.values())).tolist()
    assert found["computed"] == approx(np.ravel(list(SENSITIVITIES.values())), rel=0.02, abs=1e-5)
    for printed, computed, remark in zip(found["printed"], found["computed"], found["remark"], strict=True):
        assert remark or computed == approx(printed, rel=0.05)  # two digits are printed


def test_can_a_root_pull_too_hard(demo):
    assert demo["uptake"]["mean uptake (1e-9 m²/s)"] == approx([0.7520, 1.1447, 1.2669, 1.3139], rel=0.005)


def test_when_does_the_soil_limit_transpiration(demo):
    assert demo["drying"]["transpiration (mm)"] == approx([4.515, 5.697, 5.697], rel=0.005)
    assert demo["drying"]["stress from (h)"] == [approx(9.46, abs=0.2), None, None]


def test_does_predawn_head_show_the_mean_soil(demo):
    root, soil = demo["heads"]["root head (m)"], demo["heads"]["mean soil head (m)"]
    assert [root[0], root[2]] == approx([-4.468, -5.688], rel=0.005)
    assert root[1] == approx(soil[1], rel=0.01)
    assert root[4] > 0.9 * soil[4]


def test_which_layer_feeds_the_crop(demo):
    amounts = dict(zip(*demo["balance"].values(), strict=True))
    weather = np.loadtxt(Path(rf.__file__).parent / "examples" / "weather.csv", delimiter=",", skiprows=1)
    _, rain, _, demand = 10 * weather[120:130].sum(axis=0)
    assert amounts["rain"] == approx(rain)
    assert amounts["transpiration"] == approx(demand, rel=0.005)  # the soil is still wet
    losses = sum(amounts[name] for name in ("transpiration", "evaporation", "runoff", "drainage"))
    assert amounts["storage change"] == approx(rain - losses, abs=1e-3)


def test_can_a_sink_replace_the_radial_model(demo):
    totals = demo["models"]["transpiration (mm)"]
    assert totals[0::3] == approx([15.606, 27.100], rel=0.005)
    assert totals[1::3] == approx([15.606, 27.100], rel=0.03)


def test_what_limits_a_root_systems_uptake(demo):
    uptake, xylem_alone = demo["uptake"]["uptake (cm³/d)"], demo["uptake"]["with no drop (cm³/d)"]
    assert uptake[0] == approx(xylem_alone[0], rel=0.005)
    assert uptake[-1] < xylem_alone[-1] / 3


def test_where_does_salt_gather_under_a_dripper(demo):
    salt = demo["salt"]
    # Roots and evaporation leave all the salt behind, so the soil gains what the dripper brings: 3 L a day.
    gained = np.add(salt["stored (g)"], salt["leached (g)"])
    assert gained == approx(np.array(salt["water (g/L)"]) * 3 * 6, rel=1e-5)
    assert salt["transpiration (L)"][1] < 0.97 * salt["transpiration (L)"][0]
    assert salt["highest (g/L)"][1] > 3 * salt["water (g/L)"][1]


def test_how_much_nitrate_leaches_in_a_season(demo):
    fates = demo["nitrogen"]
    accounted = sum(np.array(fates[f"{fate} (kg/ha)"]) for fate in ("taken up", "leached", "left"))
    assert accounted == approx(180, rel=1e-5)
    leached = dict(zip(fates["case"], fates["leached (kg/ha)"], strict=True))
    assert leached["sandy loam, one dose"] > leached["sandy loam, three doses"] > 0


def test_where_does_a_column_part_from_the_3d_roots(demo):
    """Two methods that share only the xylem agree, unless a sparse stand's roots are spread evenly."""
    dense, dense_column, _, sparse, sparse_column, sparse_even = demo["transpiration"]["transpiration (cm)"]
    assert dense < 0.25 * 4
    assert dense_column == approx(dense, rel=0.05)
    assert sparse_column == approx(sparse, rel=0.1) and sparse_even > 1.3 * sparse


def test_does_mucilage_keep_water_from_the_root(demo):
    """While the demand is met, the mucilage in the column follows dM/dt = rate × demand - decay × M."""
    found = demo["mucilage"]
    assert found["transpiration (cm)"][:2] == approx([4, 4], rel=1e-3)
    assert found["mucilage left (g/cm²)"][:2] == approx([0, 0.05 * 0.4 * -math.expm1(-3) / 0.3], rel=2e-3)


def test_when_do_waterlogged_roots_run_out_of_oxygen(demo):
    """Before the flood the soil is at rest, and finite volumes give the oxygen."""
    loam, depths = rf.soil("loam"), np.arange(101.0)
    air = loam.theta_s - loam.water_content(depths[1:] - 100.5)
    theta, widths = loam.water_content(depths[1:] - 100), np.r_[np.ones(99), 0.5]

    def change(time, oxygen):
        down = -17_300 * air ** (10 / 3) / loam.theta_s**2 * np.diff(oxygen, prepend=21)
        used = 4 * oxygen / (1 + oxygen) * np.clip(40.5 - depths[1:], 0, 1)
        return (-np.diff(down, append=0) / widths - used) / (loam.theta_s - 0.967 * theta)

    expected = solve_ivp(change, (0, 2), np.full(100, 21.0), "BDF", rtol=1e-6).y[[9, 29], -1]
    assert demo["oxygen"]["at day 2 (%)"] == approx(expected, rel=0.005)
    assert 3 < demo["oxygen"]["days under 5%"][0] < 4.5
