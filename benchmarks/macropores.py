"""What do macropores and still water cost, beside one pore domain? Each soil has a crop under daily weather.

    python benchmarks/macropores.py

The times are of the solve alone, on the first mesh, and the best of three.
"""

from importlib.resources import files

import rootfem as rf
from rootfem.geometry import box, column, slab

CRACKS = rf.VanGenuchten(theta_r=0, theta_s=0.8, alpha=0.2, n=3, Ks=2000)
STRUCTURES = {
    "one domain": {},
    "macropores": {"macropores": rf.Macropores(fraction=0.02, law=CRACKS, exchange=0.005)},
    "still water": {"still_water": rf.StillWater(theta_r=0.02, theta_s=0.1, rate=0.5)},
}
PROBLEMS = {
    "a column of loam, for a year": (column(200), "loam", 365),
    "a column of clay loam, for a year": (column(200), "clay loam", 365),
    "a slab of loam, for 20 days": (slab(100, 100, cells=(60, 60)), "loam", 20),
    "a box of loam, for 10 days": (box(50, 50, 100, cells=(12, 12, 40)), "loam", 10),
}


def seconds(domain, texture, days, structure):
    weather = rf.read_weather(files("rootfem") / "examples" / "weather.csv")
    model = rf.Richards(
        domain,
        soil=rf.soil(texture),
        initial_head=-100,
        boundaries={"top": rf.Atmosphere(weather), "bottom": rf.FreeDrainage()},
        roots=rf.Roots(weather.transpiration, rf.LinearDensity(60), rf.Feddes(-10, -25, -400, -8000)),
        accuracy=False,
        **structure,
    )
    return min(model.run(days, []).summary["solve_seconds"] for _ in range(3))


if __name__ == "__main__":
    for name, problem in PROBLEMS.items():
        one, *others = (seconds(*problem, structure) for structure in STRUCTURES.values())
        ratios = (
            f"{kind} {time / one:.1f} times" for kind, time in zip(list(STRUCTURES)[1:], others, strict=True)
        )
        print(f"{name}: {one:.2f} s; {', '.join(ratios)}", flush=True)
