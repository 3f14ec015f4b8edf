"""Scores eleven years of a beech forest at Solling, by depth, on the years that a fit did not see.

    python benchmarks/solling.py DATA OUT

DATA holds weather.csv, heads.csv and water-contents.csv. They are the Northwest German Forest Research
Institute's, as published with LWFBrook90R (github.com/pschmidtwalter/LWFBrook90R, GPL-3.0), and so are the
soil's textures, densities and stones. The roots, their stress and the interception are assumed, and so is a
conductivity of 0.1 W/m/K for the 3.5 cm of litter, which keeps most of the frost out. The fit sees
2005 to 2007, after a year to settle. It also times the eleven years with and without heat and frost.
"""

import argparse
import datetime as dt
from pathlib import Path

import numpy as np

import rootfem as rf

LAYERS = (  # bottom (cm), sand and clay (%), bulk density (g/cm³), stones
    (8, 11.2, 14.2, 1.1, 0.04),
    (60, 11.2, 14.2, 1.4, 0.04),
    (85, 30, 12.5, 1.55, 0.18),
    (140, 30, 12.5, 1.79, 0.38),
    (210, 44, 21, 1.55, 0.86),
)
FITTED = {
    "soil.2.alpha": {"min": 0.001, "max": 0.2},
    "soil.2.n": {"min": 1.08, "max": 2.5},
    "soil.2.Ks": {"min": 1, "max": 1000},
    "soil.4.alpha": {"min": 0.001, "max": 0.2},
    "soil.4.n": {"min": 1.08, "max": 2.5},
    "soil.5.Ks": {"min": 0.1, "max": 1000},
    "roots.decay_length": {"min": 10, "max": 200},
    "weather.extinction": {"min": 0.1, "max": 0.8},
}


def case(data, first=1999, last=2009):
    leaves = {"05-01": 0.5, "05-29": 6.1, "10-06": 6.1, "12-03": 0.5}
    stress = {"law": "feddes", "h1": 0, "h2": -1, "h3": -600, "h4": -16000}
    heads = {"quantity": "head", "scale": "log", "limit": -850, "sigma": 0.3}
    return {
        "model": "richards",
        "domain": {"shape": "column", "depth": 210},
        "soil": [
            dict(zip(("bottom", "sand", "clay", "bulk_density", "stones"), row, strict=True))
            for row in LAYERS
        ],
        "initial": {"head": -40},
        "heat": {"initial": 5},
        "boundary": {"top": {"type": "atmosphere", "heat_transfer": 3}, "bottom": {"type": "free-drainage"}},
        "roots": {"density": "exponential", "decay_length": 40, "depth": 140, "stress": stress},
        "weather": {
            "file": str(data / "weather.csv"),
            "columns": {
                "date": "dates",
                "rain": "prec (mm)",
                "radiation": "globrad (W/m2)",
                "wind": "wind (m/s)",
            },
            "date_format": "%m/%d/%Y",
            "site": {"latitude": 51.77, "elevation": "504 m", "wind_height": "10 m"},
            "interception": "0.25 mm",
            "leaf_area_index": {"yearly": leaves},
            "extinction": 0.5,
        },
        "time": {"start": dt.date(first, 1, 1), "end": dt.date(last, 12, 31)},
        "observations": {
            "heads": {"file": str(data / "heads.csv"), **heads},
            "water": {"file": str(data / "water-contents.csv"), "quantity": "water_content", "sigma": 0.02},
        },
    }


def unseen_errors(result):
    """The RMSE at each depth, and at all, outside 2005 to 2007."""
    first, last = ((dt.date(year, 1, 1) - dt.date(1999, 1, 1)).days for year in (2005, 2008))
    for name in ("heads", "water"):
        table = result.tables[f"observations-{name}"]
        unseen, errors = (
            (table["time"] < first) | (table["time"] > last),
            table["simulated"] - table["measured"],
        )
        for place in (*dict.fromkeys(table["place"]), "all"):
            own = errors[unseen & ((table["place"] == place) | (place == "all"))]
            yield f"{name} {place}", len(own), np.sqrt(np.mean(own**2))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    options = parser.parse_args()
    data, out = options.data.resolve(), options.out

    def run(name, given, overrides=None):
        result = rf.run_case(given, out / name, overrides=overrides, report=False, overwrite=True)
        print(
            f"{name}: {result.summary['solve_seconds']:.2f} s, runoff {result.summary['runoff']:.0f} cm, "
            f"frost to {result.summary.get('max_frost_depth', 0):.0f} cm",
            flush=True,
        )
        return result

    run("water-and-snow", case(data), {"heat": None, "boundary.top.heat_transfer": None})
    run("heat-without-frost", case(data), {"heat.frost": False})
    bare = run("no-litter", case(data), {"boundary.top.heat_transfer": None})
    before = run("not-fitted", case(data))
    seen = case(data, 2004, 2007) | {"fit": FITTED | {"leave_out": {"end": dt.date(2004, 12, 31)}}}
    found = rf.fit(seen, out / "fit", report=False, resume=True).summary["fit"]
    print(values := {key: found[key]["value"] for key in FITTED})
    after = run("fitted", case(data), values)
    print("place, count, and RMSE with no litter, not fitted and fitted")
    for rows in zip(*map(unseen_errors, (bare, before, after)), strict=True):
        print(f"{rows[0][0]:20} {rows[0][1]:6}", *(f"{row[2]:.3f}" for row in rows))


if __name__ == "__main__":
    main()
