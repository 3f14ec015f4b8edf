import numpy as np
import pytest
import ufl
from basix.ufl import element, mixed_element
from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem
from pytest import approx

import rootfem as rf

CRACKS = {"fraction": 0.05, "theta_r": 0, "theta_s": 0.5, "alpha": 0.1, "n": 2, "Ks": 500, "a": 2, "Ka": 0.1}
CASE = {
    "model": "richards",
    "domain": {"shape": "column", "depth": 40},
    "initial": {"head": -100},
    "soil": [
        {"bottom": 20, "texture": "clay loam", "macropores": CRACKS},
        {
            "bottom": 40,
            "texture": "loam",
            "macropores": CRACKS,
            "immobile": {"theta_r": 0, "theta_s": 0.1, "rate": 1},
        },
    ],
    "boundary": {
        "top": {"type": "atmosphere", "rain": 30, "concentration": {"dye": 1}},
        "bottom": {"type": "free-drainage"},
    },
    "solutes": {"dye": {"dispersivity": 2, "diffusion": 1}},
    "time": {"end": 0.5},
}


def test_a_case_is_stored_run_again_and_reported(tmp_path):
    result = rf.run_case(CASE, out=tmp_path / "a")
    page = (tmp_path / "a" / "report.html").read_text()
    assert all(words in page for words in ("Bypass", "Still water", "went by the macropores"))
    again = rf.run_case(tmp_path / "a" / "case.toml", out=tmp_path / "b", report=False)
    assert again.summary["macropores"]["exchange"] == approx(result.summary["macropores"]["exchange"])


def test_the_walls_can_be_swept(tmp_path):
    table = rf.sweep(CASE, tmp_path / "a", vary={"soil.1.macropores.Ka": [0.001, 1]}, plot=False)
    assert table["macropores.outflow.bottom"][0] > table["macropores.outflow.bottom"][1]


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("soil.2.macropores.fraction", 1.5, "soil.2.macropores.fraction: must be between 0 and 1"),
        ("soil.1.macropores.fractoin", 1, "soil.1.macropores.fractoin.*did you mean 'fraction'"),
        ("soil.1.macropores.n", 0.5, "soil.1.macropores.n"),
        ("soil.1.macropores.stones", 0.5, "belongs to the whole soil"),
        ("soil.2.immobile.theta_s", 0.7, "soil.2.immobile.theta_s: adds"),
    ],
)
def test_an_error_names_its_key(tmp_path, key, value, words):
    case = CASE | {"soil": [one | {"macropores": dict(CRACKS)} for one in CASE["soil"]]}
    with pytest.raises(rf.InputError, match=words):
        rf.run_case(case, out=tmp_path / "a", overrides={key: value}, report=False)


@pytest.mark.parametrize("kind", ["macropores", "still_water"])
def test_the_weak_forms_agree_with_the_model(kind):
    soil, domain, dt = rf.soil("loam"), rf.geometry.column(30, cells=60), 0.002
    cracks = rf.VanGenuchten(theta_r=0, theta_s=0.5, alpha=0.05, n=2, Ks=300)
    given = {
        "macropores": rf.Macropores(fraction=0.1, law=cracks, exchange=0.05),
        "still_water": rf.StillWater(theta_r=0, theta_s=0.2, rate=3),
    }[kind]
    linear = element("P", domain.mesh.basix_cell(), 1)
    space = fem.functionspace(domain.mesh, mixed_element([linear, linear]))
    now, before, tests = fem.Function(space), fem.Function(space), ufl.TestFunctions(space)
    still = 0.2 * (soil.water_content(-40.0) - soil.theta_r) / (soil.theta_s - soil.theta_r)
    for k, value in enumerate([-40, -40 if kind == "macropores" else still]):
        now.sub(k).interpolate(lambda x, value=value: np.full(x.shape[1], float(value)))
    make = rf.forms.pores.dual_permeability if kind == "macropores" else rf.forms.pores.dual_porosity
    form = make(ufl.split(now), tests, soil=soil, previous=ufl.split(before), dt=dt, **{kind: given})
    form -= 5 * tests[kind == "macropores"] * domain.ds("top")
    options = {"ksp_type": "preonly", "pc_type": "lu", "snes_error_if_not_converged": True}
    problem = NonlinearProblem(form, now, petsc_options_prefix=f"{kind}_", petsc_options=options)
    for _ in range(100):
        before.x.array[:] = now.x.array
        problem.solve()

    top = rf.Flux(5, macropore_share=1 if kind == "macropores" else None)
    model = rf.Richards(domain, soil=soil, initial_head=-40, boundaries={"top": top}, **{kind: given})
    second = ufl.split(now)[1]
    gain = (
        0.1 * (cracks.water_content(second) - cracks.water_content(-40.0))
        if kind == "macropores"
        else second - still
    )
    gained = fem.assemble_scalar(fem.form(gain * ufl.dx(degree=3)))
    assert gained == approx(model.run(100 * dt).summary[kind]["storage_change"], rel=0.02)
