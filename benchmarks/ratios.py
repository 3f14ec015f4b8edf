"""How much quicker is this checkout than release 0.1.0? Both run in turn, and the least CPU time counts.

    python benchmarks/ratios.py [daily] [hourly] [root-zone] [silt] [season] [sweep] [grapevine] [3-d]
                                [case --case FILE] [--repeats 3] [--ranks 2]

The release is taken from git. Both versions are byte-compiled, as an installed package is. The first run on a
machine also compiles the forms, so use at least two repeats there. With `--ranks`, the wall time counts.
"""

import argparse
import compileall
import io
import json
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import measure

HERE = Path(__file__).resolve().parent
RELEASE = "faed2b3"
YEARS = ("daily", "hourly", "root-zone", "silt")


def commands(members, case=None):
    values = ",".join(f"{20 + 10 * k / members:.4f}" for k in range(members))
    return {
        "season": ["run", "season"],
        "sweep": ["sweep", "season", "--vary", f"soil.Ks={values}"],
        "case": ["run", case, "--no-report"],
        "grapevine": ["run", "grapevine"],
        "3-d": ["run", HERE / "cases" / "patch-3d.toml", "--no-report"],
    }


def unpack(folder, revision):
    """The folders that hold the package of the revision, and that of the checkout."""
    old, new = folder / "old", folder / "new"
    archive = subprocess.check_output(["git", "archive", revision, "rootfem"], cwd=HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(old, filter="data")
    shutil.copytree(HERE.parent / "rootfem", new / "rootfem")
    compileall.compile_dir(folder, quiet=1)
    return old, new


def once(package, work, members, case, ranks):
    """CPU seconds, of `run` alone for a year and else of the whole process, and what else is worth a look."""
    python = ["env", f"PYTHONPATH={package}", "ROOTFEM_WORKERS=1", sys.executable]
    with tempfile.TemporaryDirectory() as folder:
        if work in YEARS:
            output = measure([*python, HERE / "years.py", work], repeats=1, cwd=folder, pin=False).output
            found = json.loads(output.splitlines()[-1])
            return found["seconds"], ", ".join(f"{total:.3f}" for total in found["totals"]) + " cm"
        launcher = ["mpirun", "-n", ranks] if ranks else []
        timing = measure(
            [*launcher, *python, "-m", "rootfem", *commands(members, case)[work]],
            repeats=1,
            cwd=folder,
            pin=False,
        )
        return timing.wall if ranks else timing.cpu, f"{timing.memory / 1e6:.0f} MB"


def main():
    works = [*YEARS, *commands(1)]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("works", nargs="*", choices=works)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--members", type=int, default=1000, help="of the sweep")
    parser.add_argument("--case", type=lambda name: Path(name).resolve(), help="the file for the work `case`")
    parser.add_argument("--ranks", type=int, help="run the commands under mpirun")
    parser.add_argument("--against", default=RELEASE, help="a git revision")
    arguments = parser.parse_args()
    print("| Work | Then (s) | Now (s) | Ratio | Then | Now |\n|" + " --- |" * 6)
    with tempfile.TemporaryDirectory() as folder:
        packages = unpack(Path(folder), arguments.against)
        for work in arguments.works or [work for work in works if work != "case" or arguments.case]:
            rounds = [
                [once(p, work, arguments.members, arguments.case, arguments.ranks) for p in packages]
                for _ in range(arguments.repeats)
            ]
            (old, then), (new, now) = map(min, zip(*rounds, strict=True))
            print(f"| {work} | {old:.2f} | {new:.2f} | {old / new:.2f} | {then} | {now} |", flush=True)


if __name__ == "__main__":
    main()
