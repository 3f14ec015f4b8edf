"""How far does a footing move beside a tree? Three summers dry the clay, and then the tree is felled.

The problem is axisymmetric about the trunk, so the house is a ring that seals the ground from 5 to 13 m. It
has no weight or stiffness: its two footings, 1 m deep, are places to read the soil's movement. All figures
are made up.

    python demos/how_far_does_a_footing_move_beside_a_tree.py [--quick]      (or under mpirun -n 2)
"""

import numpy as np
from common import QUICK, WORLD, figure, save, table

import rootfem as rf

SUMMERS, YEAR = (1 if QUICK else 3), 360
FELLED, END = SUMMERS * YEAR - YEAR / 2, (2 * SUMMERS + 1) * YEAR
halves = np.arange(YEAR / 2, END + 1, YEAR / 2)
is_summer = np.arange(len(halves)) % 2 == 0
tree = rf.Roots(
    demand=rf.TimeTable(halves, 0.35 * (is_summer & (halves <= FELLED))),
    density=rf.TreeDensity(depth=300, radius=900),
    stress=rf.Feddes(0, -10, -1500, -15000),
    area=np.pi * 500**2,  # of the crown
)
garden = rf.Weather(rain=rf.TimeTable(halves, np.where(is_summer, 0, 0.1)), evaporation=0.02)
ground = rf.geometry.cylinder(1800, 600, lines={"x": [500, 1300]}, refine=0.4 if QUICK else 1)
result = rf.Richards(
    ground.with_boundary("house", on="top", within={"x": (500, 1300)}),
    soil=rf.soil("clay loam", Ks=1),
    initial_head=rf.WaterTable(depth=300),
    boundaries={"top": rf.Atmosphere(garden), "bottom": rf.Aquifer(depth=300, resistance=3000)},
    roots=tree,
    probes={"near": (500, 100), "far": (1300, 100)},
    movement=rf.Movement(shrinkage=0.8),
    accuracy=0.3 if QUICK else None,
).run(until=END, outputs=np.arange(30, END, 30))

series = result.series
near, far = (10 * series[f"probes.{name}.settlement"] for name in ("near", "far"))
felled = np.searchsorted(series["time"], FELLED)
row = {"near footing at the felling (mm)": near[felled], "far footing (mm)": far[felled]}
row |= {"tilt between them, 1 in": 8000 / (near - far)[felled], "heave since (mm)": near[felled] - near[-1]}
row |= {"water lost (m³)": -series["storage_change"][felled] / 1e6}
row |= {"volume settled (m³)": series["movement.mean_settlement"][felled] * ground.plan_area / 1e6}
table("footing", [row])

if WORLD.rank == 0:
    fig, ax = figure(size=(6.5, 3.7))
    ax.plot(series["time"] / YEAR, near, label="footing 5 m from the trunk")
    ax.plot(series["time"] / YEAR, far, label="footing at 13 m")
    ax.axvline(FELLED / YEAR, color="0.5", linestyle="--", label="the tree is felled")
    ax.set(xlabel="Time (years)", ylabel="Settlement (mm)")
    ax.invert_yaxis()
    ax.legend()
    save(fig, "footing")
