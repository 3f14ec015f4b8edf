"""Slopes against published factors of safety, and the ground's movement against exact solutions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rootfem.geometry.sections.shape import section
from rootfem.geometry.shapes import column, cylinder
from rootfem.models.richards.model import Richards
from rootfem.physics.boundaries import Flux, Head, WaterTable
from rootfem.physics.ground.movement import Movement
from rootfem.physics.ground.stability import Circle, Stability
from rootfem.physics.plants.densities import TreeDensity, UniformDensity
from rootfem.physics.plants.roots import Roots
from rootfem.physics.soils.catalogue import soil
from rootfem.physics.soils.laws import Gardner
from rootfem.validation.findings import ALONE, Found, Study, near

_FOOT = 30.48


def _dry_slope(ground: Any, base: float, **strength: Any) -> dict[str, Any]:
    domain = section(ground, base, comm=ALONE)
    at_base = {"bottom": WaterTable(np.max(ground, axis=0)[1] - base)}
    stability = Stability(suction=False, **strength)
    return (
        Richards(domain, soil=soil("clay loam"), boundaries=at_base, stability=stability)
        .steady()
        .summary["stability"]
    )


def circles(quick: bool) -> Iterator[Found]:
    """Fredlund and Krahn's slope is 40 ft high at 2:1, with c = 600 psf and φ = 20°, and is judged on their
    circle. That of ACADS 1(a) is 10 m high at 2:1, with c = 3 kPa and φ = 19.6°, and is searched."""
    ground = _FOOT * np.array([[0, 60], [60, 60], [140, 20], [170, 20]])
    given = {"cohesion": 28.728, "friction_angle": 20, "unit_weight": 18.85}
    for method, published in ("bishop", 2.080), ("spencer", 2.073):
        found = _dry_slope(
            ground, 0, **given, method=method, circle=Circle((120 * _FOOT, 90 * _FOOT), 80 * _FOOT)
        )
        yield near(
            f"Fredlund and Krahn, {method.title()}", found["factor_of_safety"], published, rel=0.005, digits=4
        )
    ground = np.array([[0.0, 1000], [2000, 1000], [4000, 0], [5000, 0]])
    found = _dry_slope(ground, -500, cohesion=3, friction_angle=19.6, unit_weight=20)
    yield near("ACADS 1(a), Bishop", found["factor_of_safety"], 0.985, rel=0.01, digits=3)


def endless(quick: bool) -> Iterator[Found]:
    """A Gardner soil, 2 m thick at 38°, under a steady inflow of 0.3 Ks, with a water table at its base."""
    alpha, slope, depths = 0.02, np.radians(38), np.array([80.0, 200.0])
    model = Richards(
        column(200, comm=ALONE),
        soil=Gardner(alpha=alpha, Ks=100),
        inclination=38,
        boundaries={"top": Flux(30), "bottom": Head(0)},
        probes={"shallow": depths[0]},
        stability=Stability(cohesion=2, friction_angle=32, unit_weight=18),
    )
    summary, far = model.steady().summary, 0.3 / np.cos(slope)
    saturation = far + (1 - far) * np.exp(-alpha * np.cos(slope) * (200 - depths))
    normal = 0.18 * depths * np.cos(slope) - 0.0981 * saturation * np.log(saturation) / alpha
    exact = (2 + normal * np.tan(np.radians(32))) / (0.18 * depths * np.sin(slope))
    found = [summary["probes"]["shallow"]["factor_of_safety"], summary["stability"]["factor_of_safety"]]
    yield near("factor of safety at 80 cm, and the least", found, exact, rel=0.001)


def settlement(quick: bool) -> Iterator[Found]:
    """Grass and a tree take a known volume from a clay with a shrinkage of 0.6 and ν = 0.3. By reciprocity,
    the ground then loses (1 + ν)/(3 (1 − ν)) of the free change in volume, wherever that happens."""
    stands = {
        "grass": (column(200, comm=ALONE), Roots(0.2, UniformDensity(150)), 6.0),
        "a tree": (cylinder(800, 400, comm=ALONE), Roots(0.4, TreeDensity(200, 500), area=1e5), 1.2e6),
    }
    for name, (domain, roots, taken) in stands.items():
        model = Richards(
            domain,
            soil=soil("clay loam"),
            initial_head=WaterTable(250),
            roots=roots,
            movement=Movement(shrinkage=0.6),
        )
        found = model.run(30).summary["movement"]
        yield near(
            f"{name}: mean settlement (cm)",
            found["mean_settlement"],
            1.3 / 2.1 * 0.6 * taken / domain.plan_area,
            rel=1e-4,
        )


STUDIES = [
    Study(
        "Slopes: slip circles",
        circles,
        "Fredlund and Krahn (1977), and Bishop's method on the ACADS problem of Giam and Donald (1989)",
    ),
    Study("Slopes: the endless slope", endless, "the exact solution"),
    Study("Ground movement", settlement, "the exact solution"),
]
