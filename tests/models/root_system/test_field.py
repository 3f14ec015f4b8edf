"""A field of plants: periodic sides, neighbours that compete, and roots above the ground."""

import numpy as np
import pytest
from pytest import approx
from support.meshes import refused, scattered

import rootfem as rf
from rootfem.geometry import RootArchitecture, box

pytestmark = pytest.mark.filterwarnings("ignore:The mesh:rootfem.errors.RootfemWarning")

FORK = RootArchitecture(
    [[0, 0, 0], [0, 0, -2], [1.7, 0.6, -3], [-0.8, 0, -5]], [[0, 1], [1, 2], [1, 3]], 0.05
)


def plant(x, y=1.5, shape=FORK, z=0, **more):
    settings = {"axial_conductance": 0.05, "radial_conductivity": 2e-3, "demand": 0.6, "limit_head": -15000}
    return rf.RootNetwork(shape.moved_to([x, y, z]), **settings | more)


def model(roots, domain, **more):
    return rf.RootSystem(domain, roots=roots, **{"soil": rf.soil("loam"), "initial_head": -400} | more)


def run(roots, domain, until=2, **more):
    result = model(roots, domain, **more).run(until, [])
    assert result.summary["balance_error"] < 1e-6
    return result


def cell(width=4):
    return box(width, 3, 6, cells=(width, 3, 6), periodic=["x", "y"])


@pytest.fixture(scope="module")
def alone():
    return run(plant(2), cell())


@pytest.mark.parametrize("collar", [(4, 1.5), (0, 2.5), (-9, 7.5)], ids=["a side", "a corner", "far away"])
def test_a_plant_does_not_notice_the_seams(alone, collar):
    summary = run(plant(*collar), cell()).summary
    assert 0 < summary["stress_onset"] < 2
    for key in "transpiration", "stress_onset":
        assert summary[key] == approx(alone.summary[key], rel=1e-3)


def test_a_row_of_straight_roots_is_one_root_between_sealed_walls():
    line = RootArchitecture([[0, 0, 0], [0, 0, -6]], [[0, 1]], 0.05)
    sealed = run(plant(2, shape=line), box(4, 3, 6, cells=(4, 3, 6))).summary
    assert run(plant(0, 0.5, line), cell()).summary["transpiration"] == approx(
        sealed["transpiration"], rel=5e-3
    )


def test_twins_in_a_double_cell_are_each_the_plant_alone(alone):
    result = run({"edge": plant(0), "middle": plant(4)}, cell(8))
    summary, segments = result.summary, result.tables["segments"].where(time=2)
    for key in "transpiration", "potential_transpiration", "root_conductance":
        assert summary[key] == approx(2 * alone.summary[key], rel=2e-3)
        assert [one[key] for one in summary["plants"].values()] == approx([summary[key] / 2] * 2, rel=1e-3)
    for name, own in summary["plants"].items():
        assert own["stress_onset"] == approx(alone.summary["stress_onset"], rel=0.05)
        rates = segments["uptake_rate"][segments["plant"] == name]
        assert rates.sum() == approx(result.series[f"plants.{name}.transpiration_rate"][-1])


def test_a_thirsty_neighbour_takes_water_from_a_plant_on_tetrahedra():
    def plants(demand):
        pair = {"own": plant(1.5), "next": plant(2, 2, demand=demand)}
        return run(pair, scattered(4, 3, 6, cells=3)).summary["plants"]

    sparing, thirsty = plants(0.01), plants(1)
    assert sparing["next"]["stress_onset"] is None
    assert sparing["next"]["transpiration"] == approx(0.02, rel=1e-4)
    assert thirsty["own"]["stress_onset"] < sparing["own"]["stress_onset"]
    assert thirsty["own"]["transpiration"] < 0.9 * sparing["own"]["transpiration"]


def test_each_plant_has_its_own_collar_in_a_steady_state():
    pulled = plant(5, demand=None, limit_head=None, collar_head=-300)
    wet = {"initial_head": rf.WaterTable(6), "boundaries": {"bottom": rf.Head(0)}}
    summary = model({"fed": plant(1), "held": pulled}, cell(8), **wet).steady().summary
    fed, held = (summary["plants"][name] for name in ("fed", "held"))
    conductance = rf.xylem_flow(pulled, 0).summary["root_conductance"]
    assert fed["transpiration"] == approx(0.6, rel=1e-5)
    assert held["transpiration"] == approx(conductance * 294, rel=0.01)


@pytest.mark.parametrize(
    "domain", [cell, lambda: scattered(4, 3, 6, cells=3)], ids=["periodic", "tetrahedra"]
)
def test_a_root_above_the_ground_only_conducts(domain):
    """Landsberg and Fowkes's root, below a sealed pipe."""
    line = RootArchitecture([[0, 0, 0], [0, 0, -2], [0, 0, -7]], [[0, 1], [1, 2]], 0.05)
    roots = plant(2, shape=line, z=2, demand=None, limit_head=None, collar_head=-108)
    with pytest.warns(rf.RootfemWarning, match="2 cm of the roots, 29%, are above ground"):
        result = run(roots, domain(), 0.01, initial_head=rf.WaterTable(6))
    decay = np.sqrt(2 * np.pi * 0.05 * 2e-3 / 0.05)
    conductance = 0.05 / (2 + 1 / (decay * np.tanh(5 * decay)))
    assert result.tables["segments"].where(time=0.01)["uptake_rate"] == approx(
        [0, 100 * conductance], rel=5e-3
    )


def test_errors_name_the_plant():
    with refused("roots.deep.architecture", "outside the soil"):
        run({"fine": plant(1), "deep": plant(3, z=-3)}, cell())
    with refused("roots.odd.radial_conductivity", "type 1"):
        run({"fine": plant(1), "odd": plant(3, radial_conductivity={2: 1e-4})}, cell())
    with refused("roots.grass"):
        run({"fine": plant(1), "grass": rf.Roots(1, rf.UniformDensity(5))}, cell())


@pytest.mark.parametrize(("growing", "at_the_end"), [(False, 2), (True, 5)])
def test_the_layers_hold_only_the_roots_that_have_emerged(growing, at_the_end):
    young = RootArchitecture([[0, 0, 0], [0, 0, -2], [0, 0, -5]], [[0, 1], [1, 2]], 0.05, emergence=[0, 1.05])
    layers = run(plant(2, shape=young, age=1, growing=growing), cell(), 0.1).tables["layers"]
    assert layers.where(time=0)["root_length"].sum() == approx(2)
    assert layers.where(time=0.1)["root_length"].sum() == approx(at_the_end)


def test_many_plants_in_dry_soil_take_few_linear_iterations(capfd):
    shapes = [rf.geometry.generate_roots(seed=k, age=8, depth=20, segment_length=1) for k in range(8)]
    plants = {str(k): plant(3 * k, shape=one, demand=rf.Cosine(20)) for k, one in enumerate(shapes)}
    field = box(24, 12, 20, cells=(18, 10, 16), periodic=["x", "y"])
    result = run(plants, field, 0.3, petsc_options={"ksp_converged_reason": None})
    counts = [int(line.split()[-1]) for line in capfd.readouterr().out.splitlines() if "Linear" in line]
    assert result.summary["stress_onset"] < 0.3 and max(counts) < 15
