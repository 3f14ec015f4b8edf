"""Prints the results of root systems that are too large for a direct solver."""

import json
import warnings

from mpi4py import MPI

import rootfem as rf


def plant(seed, x=4, demand=3, **more):
    shape = rf.geometry.generate_roots(seed=seed, age=10, depth=12, segment_length=1).moved_to([x, 4, 0])
    conductances = {"axial_conductance": 0.05, "radial_conductivity": 2e-3}
    return rf.RootNetwork(shape, demand=demand, limit_head=-15000, **conductances, **more)


def cell():
    return rf.geometry.box(8, 8, 14, cells=(7, 7, 10), periodic=["x", "y"])


def model(roots, **more):
    return rf.RootSystem(cell(), roots=roots, soil=rf.soil("loam"), initial_head=-800, **more)


def results():
    pair = {
        "a": plant(0, 2, rf.TimeTable([0.1, 1], [0.1, 30])),
        "b": plant(1, 6, 0.1, stomata=rf.Tuzet(-9000, 8e-4)),
    }
    for roots in plant(0), plant(0, growing=True, age=9.9), pair:
        summary = model(roots).run(0.2, []).summary
        assert summary["unknowns"] > 500 and summary["balance_error"] < 1e-6
        yield from (summary["transpiration"], summary["min_root_head"])
    yield summary["plants"]["a"]["stress_onset"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", rf.RootfemWarning)
    found = list(results())
    if MPI.COMM_WORLD.rank == 0:
        print(json.dumps(found))
