"""How do a map's memory and time grow with its cells and its workers?

    python benchmarks/maps.py CELLS WORKERS [DAYS]

Every cell has made-up daily weather of its own, on a metre of loam. The memory is the peak of the largest
process, and the time is that of the whole command.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import xarray as xr

CASE = """model = "richards"
domain = {{ shape = "column", depth = 100 }}
soil = {{ texture = "loam" }}
initial = {{ head = -100 }}
boundary.top = {{ type = "atmosphere" }}
boundary.bottom = {{ type = "free-drainage" }}
weather = {{ file = "weather.nc" }}
time = {{ end = {days} }}
"""


def write(folder, cells, days):
    random, shape = np.random.default_rng(0), (days, cells // 10, 10)
    rates = {
        "pr": random.exponential(6, shape) * (random.random(shape) < 0.4),
        "pet": random.uniform(1, 3, shape),
    }
    places = {"time": np.datetime64("2020-01-01") + np.arange(days).astype("m8[D]")}
    places |= {axis: 1000.0 * np.arange(count) for axis, count in zip("yx", shape[1:], strict=True)}
    fields = {name: (("time", "y", "x"), values, {"units": "mm/d"}) for name, values in rates.items()}
    xr.Dataset(fields, places).to_netcdf(folder / "weather.nc")
    (folder / "case.toml").write_text(CASE.format(days=days))


def peak(process):
    """In MB, of a process or any of its children."""
    found = [0.0]
    with suppress(OSError, IndexError):
        found.append(int(Path(f"/proc/{process}/status").read_text().split("VmHWM:")[1].split()[0]) / 1000)
        for thread in os.listdir(f"/proc/{process}/task"):
            found += map(peak, Path(f"/proc/{process}/task/{thread}/children").read_text().split())
    return max(found)


def main(cells, workers, days=365):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), cells, days)
        command = [
            sys.executable,
            "-m",
            "rootfem",
            "map",
            ".",
            "--out",
            "out",
            "--no-report",
            "--workers",
            str(workers),
        ]
        started, memory = time.perf_counter(), 0.0
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as running:
            while running.poll() is None:
                memory = max(memory, peak(running.pid))
                time.sleep(0.1)
        seconds = time.perf_counter() - started
    print(
        f"{cells} cells, {days} days, {workers} workers: {seconds:.1f} s, {memory:.0f} MB, status "
        f"{running.returncode}"
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
