"""A tiny case of each model. As a script, it runs them all and prints their results as JSON."""

import json

import numpy as np
from mpi4py import MPI

import rootfem as rf
from rootfem import geometry

LOAM, STRESS = rf.soil("loam"), rf.Feddes(-10, -25, -100, -8000)
LAYERS = {"upper": LOAM, "lower": rf.soil("silt")}
FORK = geometry.RootArchitecture(
    [[2, 2, 0], [2, 2, -2], [3, 2.5, -3], [1.5, 2, -4]],
    [[0, 1], [1, 2], [1, 3]],
    0.05,
    emergence=[0, 0, 0.35],
)


def richards(**options):
    return rf.Richards(
        geometry.column(40, cells=12, layers={"upper": 10, "lower": 40}),
        soil=LAYERS,
        initial_head=-300,
        boundaries={"top": rf.Atmosphere(rf.Weather(rain=rf.TimeTable([0.3, 1], [0.2, 2]), evaporation=0.1))},
        roots=rf.Roots(0.3, rf.LinearDensity(rf.LinearGrowth(8, 2)), STRESS, compensation=0.5),
        probes={"deep": 35},
        **options,
    )


def pot(**options):
    root = rf.GrowingRoot(radius=0.05, length=rf.LinearGrowth(10, 5), max_uptake=0.05, stress=STRESS)
    return rf.Pot(
        soil=LOAM, root=root, half_distance=1, boundary="conserving", initial_head=-80, cells=8, **options
    )


def root_zone(**options):
    density = rf.DepthProfile([0, 10], [1, 0])
    return rf.RootZone(
        geometry.column(40, cells=8),
        soil=LOAM,
        initial_head=-300,
        roots=rf.HydraulicRoots(rf.Cosine(0.5), length_density=density, radius=0.03, limit_head=-15000),
        radial_cells=4,
        **options,
    )


def upscaled(**options):
    pipes = {"axial_conductance": 0.05, "radial_conductivity": 2e-4, "stomata": rf.Tuzet(-3000, 1e-3)}
    roots = rf.UpscaledRoots(FORK, plant_area=4, **pipes, demand=0.5, limit_head=-15000, age=0, growing=True)
    return rf.Richards(geometry.column(40, cells=8), soil=LOAM, initial_head=-300, roots=roots, **options)


def root_system(**options):
    conductances = {"axial_conductance": 0.05, "radial_conductivity": 2e-4}
    roots = rf.RootNetwork(FORK, **conductances, demand=0.05, limit_head=-15000, age=0, growing=True)
    return rf.RootSystem(
        geometry.box(4, 4, 16, cells=(2, 2, 8)), soil=LOAM, initial_head=-300, roots=roots, **options
    )


def two_plants(**options):
    """One stands on the seam of a periodic box."""
    plant = {"axial_conductance": 0.05, "radial_conductivity": 2e-4, "limit_head": -15000}
    roots = {
        name: rf.RootNetwork(FORK.moved_to([x, 2, 0]), demand=demand, **plant)
        for name, x, demand in [("edge", 0, 0.05), ("thirsty", 3, 50)]
    }
    domain = geometry.box(6, 4, 6, cells=(3, 2, 4), periodic=["x"])
    return rf.RootSystem(domain, soil=LOAM, initial_head=-300, roots=roots, **options)


TRANSIENT = {"richards": richards, "pot": pot, "root-zone": root_zone, "root-system": root_system}


def single_root():
    root = rf.PorousRoot(radius=0.5, length=10, alpha=0.001, K_axial=2, K_radial=0.02, collar_head=-1000)
    return rf.SingleRoot(
        rf.SoilCylinder(5, 30), soil=rf.Gardner(alpha=0.1, Ks=100), root=root, infiltration=10, refine=0.25
    )


def two_cells(**options):
    """Of three or four ranks, some hold no cell."""
    return rf.Richards(
        geometry.column(10, cells=2),
        soil=LOAM,
        initial_head=-100,
        boundaries={"top": rf.Flux(lambda t, x: 1 + x[-1]), "bottom": rf.FreeDrainage()},
        roots=rf.Roots(0.3, rf.UniformDensity(2), STRESS),
        probes={"middle": 5},
        terms={"leak": lambda f: 0.01 * f.water_content * f.test * f.dx},
        **options,
    )


def moved_slab(**options):
    """A slab that every rank has made for itself, spread over them all."""
    domain = geometry.slab(12, 12, cells=3, layers={"upper": 4, "lower": 12}, comm=MPI.COMM_SELF)
    return rf.Richards(
        domain.with_boundary("patch", on="top", within={"x": (0, 4)}),
        soil=LAYERS,
        initial_head=-100,
        boundaries={"patch": rf.Flux(1)},
        comm=MPI.COMM_WORLD,
        **options,
    )


def dissolved(**options):
    """Solutes in hysteretic soil under a pond, with roots that feel them."""
    domain = geometry.slab(12, 12, cells=4, layers={"upper": 3, "lower": 12}, periodic=["x"])
    rain = rf.Atmosphere(rf.Weather(rain=100), max_ponding=0.1, concentration={"salt": 5})
    salinity = rf.Salinity("salt", c50=3)
    salt = rf.Solute(dispersivity=2, diffusion=1, initial=1, Kd={"upper": 0.1}, decay=9, passive_uptake=2)
    return rf.Richards(
        domain.with_boundary("patch", on="top", within={"x": (0, 3)}),
        soil={name: rf.Hysteretic(law) for name, law in LAYERS.items()},
        bulk_density=1.4,
        initial_head=-100,
        boundaries={"patch": rain},
        roots=rf.HydraulicRoots(0.5, length_density=1, radius=0.02, limit_head=-15000, salinity=salinity),
        solutes={"salt": salt, "made": rf.Solute(dispersivity=2, initial=1, parent="salt")},
        probes={"p": (2, 2)},
        **options,
    )


def freezing(**options):
    air = rf.Atmosphere(rf.Weather(rain=30, temperature=-8), heat_transfer=50)
    return rf.Richards(
        geometry.slab(4, 4, cells=4).with_boundary("patch", on="top", within={"x": (0, 2)}),
        soil=LOAM,
        initial_head=-100,
        boundaries={"patch": air, "bottom": rf.FreeDrainage(temperature=-2)},
        heat=rf.Heat(initial=0.5),
        probes={"p": (1, 3.5)},
        **options,
    )


def bank(**options):
    return rf.Richards(
        geometry.section([[0, 40], [50, 40], [90, 0], [140, 0]], -40, refine=0.15),
        soil=LOAM,
        initial_head=rf.WaterTable(30),
        boundaries={"top": rf.OpenWater(30)},
        stability=rf.Stability(
            cohesion=1, friction_angle=25, bulk_density=1.4, circle=rf.Circle((80, 60), 70)
        ),
        movement=rf.Movement(shrinkage=0.5),
        roots=rf.Roots(3, rf.LinearDensity(20)),
        probes={"p": (20, 2)},
        **options,
    )


def moving(**options):
    given = {
        "soil": LAYERS["upper"],
        "initial_head": -100,
        "boundaries": {"top": rf.Flux(1)},
        "probes": {"p": (2, 2)},
    }
    return rf.Richards(
        geometry.slab(12, 12, cells=4),
        motion=lambda t, x: x * (1 - t * (3 + x[::-1] / 6)),
        **given,
        **options,
    )


def deep_pot(**options):
    root = rf.GrowingRoot(
        radius=0.05,
        length=rf.LinearGrowth(9, 90),
        max_uptake=0.1,
        limit_head=-9000,
        density=rf.LinearDensity(9),
    )
    given = {"half_distance": 2, "depth": 9, "boundary": "conserving", "cells": 6, "probes": {"p": (1, 2)}}
    return rf.Pot(soil=LAYERS["upper"], root=root, initial_head=-100, **given, **options)


def resolved(**options):
    paths = [rf.RootPath([(0, 0, 0), (0.5, 0, 1.5)], 0.5)]
    roots = rf.ResolvedRoots(paths=paths, K_axial=2, K_radial=0.02, demand=1, limit_head=-9000)
    domain, direct = geometry.box(4, 4, 4, centre=(0, 0), cells=2), {"ksp_rtol": 1e-11}
    return rf.Richards(
        domain, soil=LAYERS["upper"], initial_head=-100, roots=roots, petsc_options=direct, **options
    )


def flat(values, path=""):
    if isinstance(values, dict):
        return {k: v for key, value in values.items() for k, v in flat(value, f"{path}.{key}").items()}
    return {path: values} if isinstance(values, float) else {}


def results():
    found = {}
    makers = TRANSIENT | {"two cells": two_cells, "moved slab": moved_slab, "upscaled": upscaled}
    makers |= {"solutes": dissolved, "two plants": two_plants, "frost": freezing, "bank": bank}
    makers |= {"moving": moving, "deep pot": deep_pot, "resolved": resolved}
    runs = {name: make(tolerance=0.1, max_step=1).run(0.01, []) for name, make in makers.items()}
    for name, result in (runs | {"single-root": single_root().run()}).items():
        summary = {k: v for k, v in result.summary.items() if k != "solve_seconds"}
        found[name] = flat(summary) | {
            f"{key}.{column}": np.nan_to_num(values).tolist()
            for key, table in result.tables.items()
            for column, values in table.items()
            if column != "plant"
        }
        if grids := result.grids():
            found[name]["head"] = grids["soil"].point_data["head"][0].tolist()
    return found


if __name__ == "__main__":
    import warnings

    warnings.simplefilter("ignore", rf.RootfemWarning)
    answer = results()
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(answer))
