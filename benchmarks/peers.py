"""Measure rootfem beside SWAP and OpenGeoSys, as whole processes on one core, and print Markdown tables.

The peers are optional, and one that is absent is skipped. Give them an environment of their own:

    uv venv build/peers
    uv pip install --python build/peers --no-deps pyswap==0.2.8    # later releases have no SWAP binary
    uv pip install --python build/peers ogs==6.5.9
    uv run benchmarks/peers.py
"""

import argparse
import compileall
import json
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path

import opengeosys
import swap
from swap import Setting
from timing import CommandFailed, measure

import rootfem

HERE = Path(__file__).resolve().parent
SEASON = Path(rootfem.__file__).parent / "examples" / "season.toml"
PATCH = HERE / "cases" / "patch-3d.toml"
SWAP = "SWAP 4.2"

CONVERGED = {"transpiration": 33.415, "evaporation": 17.423, "drainage": 24.079}
"""In cm over the year, from an independent finite-volume solution."""
ACCURACY = 0.005
RUNOFF = 0.05
"""The most runoff, in cm, that counts as none. The converged solution has none."""

ROOTFEM_LADDER = [
    {"refine": 0.25, "tolerance": 0.1},
    {"refine": 0.5, "tolerance": 0.1},
    {"refine": 0.5, "tolerance": 0.05},
    {"tolerance": 0.02},
    {},
    {"refine": 2, "tolerance": 0.002},
]

# SWAP's defaults, then the best for their cost of about 200 settings of grid, steps, tolerance and mean.
# Its error is not monotone in any of them: with long steps, runoff that is not there offsets other errors.
# Geometric means were 4% off or more, and updating K within a step ends in a division by zero on this soil.
SWAP_LADDER = [
    Setting(),
    Setting((10, 10)),
    Setting((36, 10), top=0.07, max_step=0.1, min_step=1e-4, mean="weighted arithmetic"),
    Setting((34, 12), top=0.07, max_step=0.06, min_step=1e-5, tolerance=0.1),
    Setting((45, 14), top=0.05, max_step=0.04, min_step=1e-3),
    Setting((60, 14), top=0.03, max_step=0.05, min_step=1e-5, tolerance=0.1, mean="weighted arithmetic"),
    Setting((60, 20), top=0.03, max_step=0.03, tolerance=0.1),
    Setting((90, 28), top=0.03, max_step=0.01),
]

# HYDRUS-1D 4.08 is in no package: transpiration, evaporation, drainage and CPU seconds on another machine.
HYDRUS = {
    "101 nodes, uniform, default": (32.83, 18.32, 24.22, 0.08),
    "101 nodes, graded, default": (33.23, 17.62, 24.33, 0.13),
    "1001 nodes, graded, default": (26.25, 16.60, 24.33, 5.8),
    "101 nodes, graded, tight": (33.41, 17.54, 24.05, 10),
    "201 nodes, graded, tight": (33.40, 17.48, 24.07, 21),
    "1001 nodes, graded, tight": (33.41, 17.44, 24.08, 131),
}


@dataclass(frozen=True)
class Season:
    program: str
    setting: str
    totals: dict
    seconds: float
    cpu: float
    solve_seconds: float | None = None

    @property
    def error(self):
        return largest_error([self.totals[name] for name in CONVERGED])


def largest_error(totals):
    return max(abs(value / exact - 1) for value, exact in zip(totals, CONVERGED.values(), strict=True))


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_heading(title, *columns):
    print(f"\n## {title}\n")
    print_row(*columns)
    print_row(*len(columns) * ["---"])


def find_peer(name, pattern, environment):
    for prefix in (environment, Path(sys.prefix)):
        for binary in prefix.resolve().glob(pattern):
            return binary
    print(f"Skipping {name}, which is not in {environment}. --help says how to install it.", file=sys.stderr)
    return None


def run_rootfem(case, numerics, folder, repeats):
    """Return the timing, and the summary of the quickest run."""
    command = [Path(sys.executable).with_name("rootfem"), "run", case, "--out", folder]
    command += ["--no-report", "--overwrite"]
    command += [f"--set=numerics.{name}={value}" for name, value in numerics.items()]
    runs = [
        (measure(command, repeats=1), json.loads((folder / "summary.json").read_text()))
        for _ in range(repeats)
    ]
    return min(runs, key=lambda run: run[0].wall)


def season_runs(binary, folder, repeats):
    run_rootfem(SEASON, {}, folder / "season", 1)  # compiles the forms, if they are not yet cached
    for numerics in ROOTFEM_LADDER:
        timing, summary = run_rootfem(SEASON, numerics, folder / "season", repeats)
        setting = ", ".join(f"{name} {value:g}" for name, value in numerics.items()) or "default"
        totals = summary | {"drainage": summary["outflow"]["bottom"]}
        yield Season("rootfem", setting, totals, timing.wall, timing.cpu, summary["solve_seconds"])
    case = tomllib.loads(SEASON.read_text())
    for setting in SWAP_LADDER if binary else []:
        weather = SEASON.with_name(case["weather"]["file"])
        timing, totals = swap.run(binary, case, weather, setting, folder / "swap", repeats)
        yield Season(SWAP, str(setting), totals, timing.wall, timing.cpu)


def season(options, folder):
    binary = find_peer("SWAP", swap.BINARY, options.peers)
    amounts = [*CONVERGED, "runoff"]
    print_heading(
        "A season on loam (cm over the year)",
        *("Program", "Setting", *map(str.capitalize, amounts), "Largest error"),
        *("Whole process (s)", "CPU (s)", "`solve_seconds`"),
    )
    print_row("converged", "", *CONVERGED.values(), 0, "", "", "", "")
    runs = []
    for run in season_runs(binary, folder, options.repeats):
        runs.append(run)
        print_row(
            *(run.program, run.setting, *(f"{run.totals[name]:.3f}" for name in amounts), f"{run.error:.2%}"),
            *(
                f"{run.seconds:.2f}",
                f"{run.cpu:.2f}",
                f"{run.solve_seconds:.2f}" if run.solve_seconds else "",
            ),
        )
    accurate = [run for run in runs if run.error <= ACCURACY]
    compare_cheapest(f"The cheapest within {ACCURACY:.1%}", accurate)
    dry = [run for run in accurate if run.totals["runoff"] <= RUNOFF]
    compare_cheapest(f"The cheapest that also has under {RUNOFF} cm of runoff", dry)
    draw(runs, options.figure)
    print(f"Wrote {options.figure}.", file=sys.stderr)


def compare_cheapest(title, runs):
    print(f"\n{title}:\n")
    cheapest = {}
    for run in sorted(runs, key=lambda run: run.cpu):
        cheapest.setdefault(run.program, run)
    for run in cheapest.values():
        print(f"- {run.program}: {run.cpu:.2f} s of CPU ({run.setting})")
    if len(cheapest) == 2:
        ratio = cheapest[SWAP].cpu / cheapest["rootfem"].cpu
        print(f"- SWAP takes {ratio:.2f} times as long as rootfem.")
    else:
        print("- No ratio: that needs such a run of both programs.")


def draw(runs, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for program, marker in zip(dict.fromkeys(run.program for run in runs), "os", strict=False):
        points = [(run.cpu, 100 * run.error) for run in runs if run.program == program]
        axes.plot(*zip(*points, strict=True), marker, label=program)
    points = [(seconds, 100 * largest_error(totals)) for *totals, seconds in HYDRUS.values()]
    label = "HYDRUS-1D 4.08, measured on another machine"
    axes.plot(*zip(*points, strict=True), "^", color="0.4", fillstyle="none", label=label)
    axes.axhline(100 * ACCURACY, color="0.6", linestyle=":", label=f"{ACCURACY:.1%}")
    axes.set(xscale="log", yscale="log", title="A season on loam")
    axes.set(xlabel="CPU time of the whole process (s)", ylabel="Largest error of the year's totals (%)")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def patch(options, folder):
    binary = find_peer("OpenGeoSys", opengeosys.BINARY, options.peers)
    print_heading(
        f"Infiltration from a patch, on {options.cells}³ hexahedra",
        *("Program", "Unknowns", "Steps", "Iterations", "Infiltrated (litres)"),
        *("Whole process (s)", "CPU (s)", "Peak memory (MB)"),
    )

    def show(program, timing, summary, iterations):
        print_row(
            *(program, summary["unknowns"], summary["steps"], summary[iterations]),
            f"{summary['storage_change'] / 1000:.2f}",
            *(f"{timing.wall:.1f}", f"{timing.cpu:.1f}", f"{timing.memory / 1e6:.0f}"),
        )

    run_rootfem(PATCH, {"cells": [4, 4, 4]}, folder / "patch", 1)  # compiles the forms
    ours, summary = run_rootfem(PATCH, {"cells": 3 * [options.cells]}, folder / "patch", options.repeats)
    show("rootfem", ours, summary, "newton_iterations")
    if binary:
        case = tomllib.loads(PATCH.read_text())
        theirs, summary = opengeosys.run(binary, case, options.cells, folder / "ogs", repeats=1)
        show("OpenGeoSys 6.5.9, Picard", theirs, summary, "iterations")
        print(f"\nOpenGeoSys takes {theirs.wall / ours.wall:.1f} times as long as rootfem.")


def main():
    parts = {"season": season, "patch": patch}
    build = HERE.parent / "build"
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add = parser.add_argument
    add("--only", choices=parts, help="run one part")
    add("--peers", type=Path, default=build / "peers", metavar="DIR", help="the peers' environment")
    add("--figure", type=Path, default=build / "season-peers.png", metavar="PNG", help="error against time")
    add("--repeats", type=int, default=2, metavar="N", help="best of N (default: 2); OpenGeoSys runs once")
    add("--cells", type=int, default=36, metavar="N", help="along each side of the 3-D box (default: 36)")
    options = parser.parse_args()
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")
    if options.cells < 4 or options.cells % 4:
        parser.error("--cells must be a multiple of 4, so that the patch ends on a mesh line")
    compileall.compile_dir(SEASON.parents[1], quiet=1)  # as an installed package is
    with tempfile.TemporaryDirectory() as folder:
        try:
            for name in [options.only] if options.only else parts:
                parts[name](options, Path(folder))
        except CommandFailed as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
