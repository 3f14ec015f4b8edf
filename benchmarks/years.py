"""A year on a loam column, in three ways. It runs under any release, and prints its cost and totals as JSON.

python benchmarks/years.py daily|hourly|root-zone [tolerance refine]
"""

import json
import sys
import time
import warnings
from importlib.resources import files

import numpy as np

import rootfem as rf


def daily():
    return rf.read_weather(files("rootfem") / "examples" / "weather.csv")


def hourly():
    """The same days, with the rain between 14 and 20 h and the demand in daylight."""
    days, hours = daily(), np.arange(24) + 0.5
    sun, shower = np.maximum(np.sin(np.pi * (hours - 6) / 12), 0), 1.0 * (np.abs(hours - 17) < 3)

    def spread(table, shape):
        values = np.outer(table.values, shape / shape.mean()).ravel()
        return rf.TimeTable(np.arange(1, len(values) + 1) / 24, values)

    return rf.Weather(
        rain=spread(days.rain, shower),
        evaporation=spread(days.evaporation, sun),
        transpiration=spread(days.transpiration, sun),
    )


def silt():
    """The root zone in silt loam, with roots to 70 cm."""
    weather, density = daily(), rf.DepthProfile([0, 70], [1, 0])
    return rf.RootZone(
        rf.geometry.column(200),
        soil=rf.soil("silt loam"),
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        roots=rf.HydraulicRoots(
            weather.transpiration, length_density=density, radius=0.03, limit_head=-15000
        ),
    )


def model(kind, tolerance=None, refine=1.0):
    if kind == "silt":
        return silt()
    weather = hourly() if kind == "hourly" else daily()
    make = rf.Richards
    roots = rf.Roots(weather.transpiration, rf.LinearDensity(60), rf.Feddes(-10, -25, -400, -8000))
    if kind == "root-zone":
        make, density = rf.RootZone, rf.DepthProfile([0, 60], [1, 0])
        roots = rf.HydraulicRoots(
            weather.transpiration, length_density=density, radius=0.03, limit_head=-15000
        )
    return make(
        rf.geometry.column(200, refine=refine),
        soil=rf.soil("loam"),
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        roots=roots,
        tolerance=tolerance,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", rf.RootfemWarning)
    made = model(sys.argv[1], *map(float, sys.argv[2:]))
    made.run(0.1)
    started = time.process_time()
    summary = made.run(365).summary
    seconds = time.process_time() - started
    totals = [summary["transpiration"], summary["evaporation"], summary["outflow"]["bottom"]]
    print(json.dumps({"seconds": seconds, "totals": totals, "iterations": summary["newton_iterations"]}))
