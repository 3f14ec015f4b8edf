"""What solutes cost, and whether the mesh warning catches those that are off.

python benchmarks/solutes.py [cost] [warning] [--count N]
"""

import argparse
import warnings
from importlib.resources import files

import numpy as np
import problems
from mesh_problems import tetrahedra, triangles
from mpi4py import MPI

import rootfem as rf
from rootfem.geometry.domain import Domain
from rootfem.scheme.accuracy import relative

SELF = MPI.COMM_SELF


def year(solutes):
    weather = rf.read_weather(files("rootfem") / "examples" / "weather.csv")
    top = rf.Atmosphere(weather, concentration=dict.fromkeys(solutes, 2))
    roots = rf.Roots(weather.transpiration, rf.LinearDensity(60), rf.Feddes(-10, -25, -400, -8000))
    boundaries = {"top": top, "bottom": rf.FreeDrainage()}
    return {"domain": rf.geometry.column(200, comm=SELF), "boundaries": boundaries, "roots": roots}, 365


def dripper(domain, patch):
    def make(solutes):
        drip = rf.Flux(
            rf.TimeTable([0.25, 1, 1.25, 2], [20, 0, 20, 0]), concentration=dict.fromkeys(solutes, 2)
        )
        boundaries = {"patch": drip, "bottom": rf.FreeDrainage()}
        return {"domain": domain.with_boundary("patch", on="top", within=patch), "boundaries": boundaries}, 2

    return make


def cost():
    scenes = {
        "a crop's year in a column": year,
        "a dripper in a cylinder": dripper(
            rf.geometry.cylinder(50, 80, cells=(50, 80), comm=SELF), {"x": (0, 10)}
        ),
        "a dripper on triangles": dripper(triangles(50, 80, 1, 1, mark=10), {"x": (0, 10)}),
        "a dripper on tetrahedra": dripper(tetrahedra(40, 60, 2, 2), {"x": (0, 10), "y": (0, 10)}),
        "a dripper in a box": dripper(
            rf.geometry.box(40, 40, 60, cells=(20, 20, 30), comm=SELF), {"x": (0, 10), "y": (0, 10)}
        ),
    }
    for name, scene in scenes.items():
        seconds = []
        for solutes in {}, {"salt": rf.Solute(dispersivity=5, diffusion=1.5)}:
            keywords, days = scene(solutes)
            model = rf.Richards(
                **keywords, soil=rf.soil("loam"), initial_head=-100, solutes=solutes, accuracy=False
            )
            seconds.append(min(model.run(days, []).summary["solve_seconds"] for _ in range(3)))
        print(f"{name}: water {seconds[0]:.2f} s; one solute adds {seconds[1] / seconds[0] - 1:.0%}")


def balance(summary):
    """A solute's lines, with a floor for one that hardly moves."""
    names = "storage_change", "decay", "production", "uptake", "applied", "runoff"
    lines = {name: summary[name] for name in names if name in summary} | summary["outflow"]
    return lines | {"at the start": 1e-3 * summary["initial_storage"]}


def errors(seed):
    """Of the totals and of the last profile, against a mesh that is four times finer; and any warning."""
    problem = problems.draw("columns", seed, without=("salinity", "hysteresis", "winter"))
    if "solutes" not in problem.keywords or problem.model is not rf.Richards:
        return None
    problem.keywords["solutes"] = {"first": problem.keywords["solutes"]["first"]}
    runs = []
    for domain in problem.domain, Domain(problem.domain.whole().refined(4), SELF):
        problem.domain = domain
        model = problem.build(tolerance=1e-3, accuracy=False)
        runs.append(model.run(problem.days, []))
    coarse, fine = runs
    rough, lines = (balance(result.summary["solutes"]["first"]) for result in runs)
    changes = {key: value - rough[key] for key, value in lines.items()}
    first, second = (result.profiles.where(time=problem.days) for result in (coarse, fine))
    missed = np.interp(second["depth"], first["depth"], first["first"]) - second["first"]
    weights = second["water_content"] * np.gradient(second["depth"])
    profile = weights.dot(np.abs(missed)) / (
        weights.dot(second["first"]) + 1e-6 * max(map(abs, lines.values())) + 1e-300
    )
    warned = any("looks too coarse" in message for message in coarse.summary["warnings"])
    return max(relative(changes, lines, 1e-300).values()), profile, warned


def warning(count):
    rows = np.array([row for seed in range(count) if (row := errors(seed))])
    totals, profile, warned = rows.T
    for name, error in ("totals", totals), ("last profile", profile):
        print(f"{name} off by over 5%: {int(warned[error > 0.05].sum())} of {(error > 0.05).sum()} warned")
    good = np.maximum(totals, profile) < 0.01
    print(f"both within 1%: {int(warned[good].sum())} of {good.sum()} warned; {len(rows)} problems in all")
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", choices=["cost", "warning"])
    parser.add_argument("--count", type=int, default=600)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", rf.RootfemWarning)
    if "cost" in (studies := arguments.studies or ["cost", "warning"]):
        cost()
    if "warning" in studies:
        warning(arguments.count)
