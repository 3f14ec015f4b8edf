"""Settlement and heave against exact solutions."""

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx
from support.meshes import refused, scattered

# isort: split
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import NonlinearProblem

import rootfem as rf
from rootfem.geometry import box, column, slab

CLAY, CONFINED = rf.soil("clay loam"), 1.3 / 2.1
pytestmark = pytest.mark.filterwarnings("ignore:The mesh")


@pytest.mark.parametrize(
    "make",
    [
        lambda: scattered(100, 80),
        lambda: scattered(100, 80, axisymmetric=True),
        lambda: scattered(60, 60, 80, cells=3),
        lambda: box(60, 60, 80, cells=3, periodic=["x"]),
    ],
)
def test_the_mean_settlement_follows_from_the_water_lost(make):
    domain = make()
    roots = rf.Roots(0.2, rf.TreeDensity(50, 50), area=domain.plan_area)
    model = rf.Richards(
        domain, soil=CLAY, initial_head=-50, roots=roots, movement=rf.Movement(shrinkage=0.5), accuracy=False
    )
    result = model.run(3)
    own = result.summary["movement"]
    assert own["mean_settlement"] == approx(CONFINED * 0.5 * 0.6, rel=1e-5)
    assert own["max_settlement"] > own["mean_settlement"] and own["max_tilt"] > 0
    assert "displacement" in result.grids()["soil"].point_data


def test_layers_swell_by_their_own_laws_towards_a_steady_state():
    model = rf.Richards(
        column(100, layers={"upper": 40, "lower": 100}),
        soil=CLAY,
        initial_head=-990,
        boundaries={"top": rf.Head(0)},
        movement=rf.Movement(shrinkage={"upper": 1}, swelling_index={"lower": 0.02}, poisson={"lower": 0.2}),
        probes={"between": 40.001},
    )
    summary = model.steady().summary
    lower = 60 * 1.2 / 2.4 * 0.02 * 2
    assert summary["probes"]["between"]["settlement"] == approx(-lower, rel=1e-4)
    upper = 40 * CONFINED * (CLAY.theta_s - CLAY.water_content(-990))
    assert summary["movement"] == approx(
        {"mean_settlement": -upper - lower, "max_settlement": 0, "max_heave": upper + lower}, rel=1e-4
    )


def test_a_wave_of_swelling_tilts_the_ground_as_in_a_half_space():
    """A free strain of ε cos kx at all depths lifts the ground by 2 (1 + ν) ε cos kx / (3 k)."""
    k, soil = np.pi / 100, rf.Gardner(alpha=0.01, Ks=100)
    model = rf.Richards(
        slab(100, 400, cells=(24, 60)),
        soil=soil,
        initial_water_content=lambda x: 0.4 - 0.02 * np.cos(k * x[0]),
        boundaries={"top": rf.Head(0)},
        movement=rf.Movement(shrinkage=1),
        probes={"left": (0, 0), "right": (100, 0)},
    )
    summary, height = model.steady().summary, 2 * 1.3 * 0.02 / (3 * k)
    left, right = (probe["settlement"] for probe in summary["probes"].values())
    assert (right - left, summary["movement"]["max_tilt"]) == approx((2 * height, k * height), rel=0.01)


def test_the_public_form_lets_free_soil_swell_without_stress():
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 2, 2, 2)
    space = fem.functionspace(cube, ("Lagrange", 1, (3,)))
    u, bcs = fem.Function(space), []
    for axis in range(3):
        facets = mesh.locate_entities_boundary(cube, 2, lambda x, axis=axis: x[axis] < 1e-9)
        bcs.append(
            fem.dirichletbc(0.0, fem.locate_dofs_topological(space.sub(axis), 2, facets), space.sub(axis))
        )
    F = rf.forms.movement.residual(u, ufl.TestFunction(space), free_strain=0.03, poisson=0.4)
    NonlinearProblem(F, u, bcs=bcs, petsc_options_prefix="swell_", petsc_options={"pc_type": "lu"}).solve()
    assert u.x.array == approx(0.01 * space.tabulate_dof_coordinates().ravel(), abs=1e-9)
    stress = rf.forms.movement.stress(u, free_strain=0.03, poisson=0.4)
    assert fem.assemble_scalar(fem.form(ufl.inner(stress, stress) * ufl.dx)) < 1e-16


def test_mistakes_are_named():
    layered = column(100, layers={"a": 40, "b": 100})
    with refused("shrinkage", "nothing moves"):
        rf.Movement(poisson=0.3)
    with refused("movement.stiffness.b", "another soil"):
        rf.Richards(layered, soil=CLAY, movement=rf.Movement(shrinkage=1, stiffness={"a": 5e3}))
    with refused("movement.swelling_index.a", "combined"):
        rf.Richards(layered, soil=CLAY, movement=rf.Movement(shrinkage=1, swelling_index={"a": 0.1}))
    with refused("initial_head", "counts from"):
        rf.Richards(
            layered, soil=CLAY, boundaries={"top": rf.Head(0)}, movement=rf.Movement(shrinkage=1)
        ).steady()
