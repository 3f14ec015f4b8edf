"""Does every problem converge and balance at the default settings?

    python benchmarks/robustness.py [textures] [columns] [grids] [meshes] [sections] [single-root] [--count N]

The columns, the grids (slabs, cylinders and boxes) and the unstructured meshes come from problems/.
Under mpirun, they are shared out between the ranks. `--show` prints what was drawn.
"""

import argparse
import sys
import time
import warnings
from functools import partial
from importlib.resources import files

import numpy as np
import problems
from mpi4py import MPI

import rootfem as rf
from rootfem.physics.soils.catalogue import TEXTURES

SELF = MPI.COMM_SELF
STRESS = rf.Feddes(-10, -25, -400, -8000)


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def texture(index):
    """A crop's year on one texture."""
    weather = rf.read_weather(files("rootfem") / "examples" / "weather.csv")
    return rf.Richards(
        rf.geometry.column(200, comm=SELF),
        soil=rf.soil(list(TEXTURES)[index]),
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        roots=rf.Roots(weather.transpiration, rf.LinearDensity(60), STRESS),
    ).run(365)


def single_root(seed):
    random = np.random.default_rng(seed)
    alpha, radius = log_uniform(random, 0.01, 100), log_uniform(random, 0.01, 5)
    length, Ks, K_axial = (
        log_uniform(random, *span) for span in ((10 * radius, 2000 * radius), (1, 1000), (0.1, 1000))
    )
    root = rf.PorousRoot(
        radius=radius,
        length=length,
        alpha=alpha / log_uniform(random, 1, 1e5),
        K_axial=K_axial,
        K_radial=K_axial * log_uniform(random, 1e-7, 1),
        collar_head=-log_uniform(random, 100, 15000),
        wall_resistance=log_uniform(np.random.default_rng([seed, 1]), 0.1, 1e4) * (seed % 3 == 0),
    )
    return rf.SingleRoot(
        rf.SoilCylinder(radius * log_uniform(random, 3, 100), length * log_uniform(random, 1.2, 30)),
        soil=rf.Gardner(alpha=alpha, Ks=Ks),
        root=root,
        infiltration=Ks
        * random.choice([0, random.uniform(0, 0.9), log_uniform(random, 1e-4, 0.9)], p=[0.15, 0.45, 0.4]),
        comm=SELF,
        accuracy=False,
    ).run()


def drawn(family, seed):
    return problems.draw(family, seed).solve()


STUDIES = {
    "textures": (texture, len(TEXTURES)),
    "columns": (partial(drawn, "columns"), 2000),
    "grids": (partial(drawn, "grids"), 100),
    "meshes": (partial(drawn, "meshes"), 200),
    "sections": (partial(drawn, "sections"), 200),
    "single-root": (single_root, 200),
}
"""How each solves a seed, and how many it takes by default."""


def attempt(study, seed):
    """The balance error, CPU seconds, iterations and error estimate. A failure's balance error is inf."""
    started = time.process_time()
    try:
        summary = STUDIES[study][0](seed).summary
    except (rf.SolverError, rf.InputError) as error:
        print(f"{study} {seed}: {error}", flush=True)
        return np.inf, time.process_time() - started, np.nan, np.nan
    seconds, balance = time.process_time() - started, summary["balance_error"]
    for solute in summary.get("solutes", {}).values():
        balance = max(balance, solute["balance_error"]) if solute["min_concentration"] >= 0 else np.inf
    others = [*summary.get("equations", {}).values(), *filter(None, [heat := summary.get("heat")])]
    balance = max([balance, *(one["balance_error"] for one in others)])
    if heat and not -20 < heat["min_temperature"] <= heat["max_temperature"] < 20:
        print(f"{study} {seed}: the temperature is far outside those that were given", flush=True)
        balance = np.inf
    if not balance < 1e-6:
        print(f"{study} {seed}: balance error {balance:.1e}", flush=True)
    return balance, seconds, summary["newton_iterations"], summary.get("error_estimate", np.nan)


def describe(study, rows):
    seed, balance, seconds, iterations, estimate = rows.T
    line = f"{study}: {(balance < 1e-6).sum()} of {len(seed)} balance; largest error {balance.max():.1e}"
    line += f"; median {np.median(seconds):.2f} s, longest {seconds.max():.1f} s"
    line += f" (seed {seed[seconds.argmax()]:.0f}), {seconds.sum():.0f} s in all"
    line += f"; iterations: median {np.nanmedian(iterations):.0f}, most {np.nanmax(iterations):.0f}"
    if study == "single-root":
        line += f"; error estimate: median {np.nanmedian(estimate):.2%}, over 2% in {(estimate > 0.02).sum()}"
    return line


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("studies", nargs="*", choices=list(STUDIES))
    parser.add_argument("--count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--show", action="store_true")
    arguments, world, failed = parser.parse_args(), MPI.COMM_WORLD, False
    warnings.simplefilter("ignore", rf.RootfemWarning)
    for study in arguments.studies or STUDIES:
        count = STUDIES[study][1]
        first = arguments.first
        seeds = range(count) if study == "textures" else range(first, first + (arguments.count or count))
        mine = []
        for seed in seeds[world.rank :: world.size]:
            if arguments.show and study in problems.FAMILIES:
                print(f"{study} {seed}: {problems.draw(study, seed)}", flush=True)
            mine.append((seed, *attempt(study, seed)))
        rows = np.array(world.allreduce(mine))
        failed |= not np.all(rows[:, 1] < 1e-6)
        if world.rank == 0:
            print(describe(study, rows), flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
