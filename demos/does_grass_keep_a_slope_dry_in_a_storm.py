"""Does grass keep a slope dry in a storm? Two layers from meshes/slope.geo, with and without roots.

After 30 dry days, 12 cm of rain falls in two. Suction holds a slope up, so the question is how much of it
is left. The mesh is too coarse for evaporation, so `accuracy` refines it. Only the water is modelled here.

    python demos/does_grass_keep_a_slope_dry_in_a_storm.py [--quick]      (or under mpirun -n 2)
"""

import numpy as np
from common import ALONE, MESHES, QUICK, figure, save, spread, table, triangles

import rootfem as rf

DRY, END = (10, 11) if QUICK else (30, 32)


def solve(cover):
    demand = rf.TimeTable([DRY, END], [0.4, 0])
    rain = rf.TimeTable([DRY, END], [0, 6])
    grass = rf.Roots(demand, rf.LinearDensity(depth=100), rf.Feddes(-1, -10, -800, -15000))
    model = rf.Richards(
        rf.geometry.read(MESHES / "slope.geo", scale=100, comm=ALONE),
        soil={"topsoil": rf.soil("loam"), "subsoil": rf.soil("clay loam")},
        initial_head=rf.WaterTable(depth=500),  # below the crest, so 1 m below the toe
        boundaries={
            "ground": rf.Atmosphere(rf.Weather(rain=rain, evaporation=0 if cover == "grass" else demand)),
            "downhill": rf.WaterTable(depth=500),
        },
        roots=grass if cover == "grass" else None,
        probes={"face": (800, 50)},
        accuracy=0.3 if QUICK else 0.1,
    )
    return model.run(until=END, outputs=[*range(0, DRY, 2), *np.arange(DRY, END, 0.125)])


results = spread(solve, ["bare", "grass"])
rows = []
for cover, result in results.items():
    row = {"cover": cover}
    for name in ("rain", "runoff", "evaporation", "transpiration"):
        row[f"{name} (m³/m)"] = result.summary[name] / 1e4
    heads = result.series["probes.face.head"]
    row["head before (cm)"], row["after (cm)"] = heads[result.series["time"] == DRY][0], heads[-1]
    rows.append(row)
table("storm", rows)

fig, axes = figure(3, 1, size=(7.5, 3))
for ax, (cover, result) in zip(axes, results.items(), strict=False):
    grid = result.grids()["soil"]
    section = (*grid.points.T / 100, triangles(grid), grid.point_data["head"][0])
    image = ax.tricontourf(
        *section, np.arange(-500, 201, 50), cmap="RdBu", vmin=-500, vmax=500, extend="both"
    )
    ax.tricontour(*section, [0], colors="k", linewidths=1)
    ax.plot(8, -2.5, "+", color="C9", markersize=10, markeredgewidth=2)
    ax.set(title=f"{cover.capitalize()}, after the storm", xlabel="x (m)", ylabel="z (m)", aspect="equal")
    axes[2].semilogy(result.series["time"], -result.series["probes.face.head"], label=cover)
axes[1].plot([0, 4, 12, 16], [-1, -1, -5, -5], "--", color="darkgreen", label="depth of the roots")
axes[1].legend(loc="upper right")
fig.colorbar(image, ax=axes[:2], label="Head (cm); the line is at 0")
axes[2].axvspan(DRY, END, color="0.9", label="storm")
axes[2].set(xlabel="Time (d)", ylabel="Suction at +, 50 cm deep (cm)")
axes[2].legend()
save(fig, "storm")
