import json
import subprocess
import sys
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tomli_w
import xarray as xr
from pytest import approx

import rootfem as rf
from rootfem.cli import main
from rootfem.commands.region import cells
from rootfem.store.checkpoint import Interrupted

DAYS = 6
RAIN = np.random.default_rng(0).integers(0, 9, (DAYS, 2, 3)).astype(float)  # mm/d
CASE = {
    "model": "richards",
    "domain": {"shape": "column", "depth": 50},
    "soil": {"texture": "loam"},
    "initial": {"head": -100},
    "boundary": {"top": {"type": "atmosphere"}, "bottom": {"type": "free-drainage"}},
    "weather": {"file": "weather.nc"},
    "time": {"start": date(2020, 2, 27), "end": DAYS},
}


def grid(times=None, calendar="standard", angular=False, **variables):
    """Each variable is its values and their unit."""
    variables = variables or {"pr": (RAIN / 86400, "kg m-2 s-1"), "pet": (2 + 0 * RAIN, "mm/day")}
    y, x = ("lat", "lon") if angular else ("y", "x")
    places = {y: [0.0, 60.0], x: [350.0, 351, 352]} if angular else {y: [500.0, 1500], x: [500.0, 1500, 2500]}
    stamps = np.arange(DAYS) if times is None else times
    time = xr.Variable("time", stamps, {"units": "days since 2020-02-27", "calendar": calendar})
    fields = {k: (("time", y, x), values, {"units": unit}) for k, (values, unit) in variables.items()}
    return xr.Dataset(fields, places | {"time": time})


def ascii_grid(rows, size=1000, corner=0):
    head = f"ncols {len(rows[0])}\nnrows {len(rows)}\nxllcorner {corner}\nyllcorner 0\n"
    head += f"cellsize {size}\nNODATA_value -9\n"
    Path("soil.asc").write_text(head + "\n".join(" ".join(map(str, row)) for row in rows))
    return "soil.asc"


def run(weather=None, out="out", **changes):
    (grid() if weather is None else weather).to_netcdf("weather.nc")
    return rf.run_map(CASE | changes, out, report=False, overwrite=True)


def maps(name, out="out"):
    with xr.open_dataset(f"{out}/maps.nc") as file:
        return file[name].load()


def test_each_cell_is_its_own_run_and_the_months_add_up():
    soils = {"file": ascii_grid([[1, 1, -9], [2, 1, 2]]), "classes": {"1": "sand", "2": "clay loam"}}
    grid().to_netcdf("weather.nc")
    summary = rf.run_map(CASE | {"map": {"soil.texture": soils}}, "out").summary
    assert [summary[key] for key in ("cells", "skipped_cells", "failed_cells")] == [5, 1, 0]
    alone = CASE | {"soil": {"texture": "clay loam"}, "weather": {"file": "weather.nc", "cell": [2500, 500]}}
    drained = rf.run_case(alone, "one", report=False).summary["outflow"]["bottom"]
    assert maps("outflow_bottom").sel(x=2500, y=500) == approx(drained, rel=1e-5)
    assert np.isnan(maps("rain").sel(x=2500, y=1500)) and summary["rain"] == approx(
        float(maps("rain").mean())
    )
    months = maps("rain_monthly").isel(x=0, y=0)
    assert (
        months.values == approx([RAIN[:3, 0, 0].sum() / 10, RAIN[3:, 0, 0].sum() / 10])
        and months.units == "cm"
    )
    assert "Drainage" in Path("out/report.html").read_text() and "balance_in_time" in rf.load("out").figures()
    with rasterio.open("netcdf:out/maps.nc:rain") as file:  # as QGIS does
        assert tuple(file.bounds) == approx((0, 0, 3000, 2000))
    assert rf.run_case("one/case.toml", "again", report=False).summary["outflow"]["bottom"] == approx(drained)


def test_axes_in_any_order_packing_and_files_by_time_and_by_variable(monkeypatch):
    monkeypatch.setattr(cells, "_BAND_BYTES", 200)
    whole = grid(rr=(RAIN, "mm"), pet=(2 + 0 * RAIN, "mm d-1")).transpose("x", "time", "y")
    packed = {"rr": {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -9999}}
    whole[["rr"]].isel(time=slice(2, None)).to_netcdf("part-a.nc", encoding=packed)
    whole[["rr"]].isel(time=slice(2)).to_netcdf("part-b.nc", encoding=packed)
    whole[["pet"]].to_netcdf("pet.nc")
    rf.run_map(CASE | {"weather": {"file": ["part-*.nc", "pet.nc"]}}, "out", report=False)
    assert maps("rain").values == approx(RAIN.sum(axis=0) / 10)


def test_degrees_are_weighted_by_their_area_and_the_sea_is_skipped():
    rain = np.where([[0, 0, 1], [0, 0, 0]], np.nan, np.ones((DAYS, 1, 1)) * [[1], [4]])
    summary = run(grid(angular=True, pr=(rain, "mm/d"), pet=(1 + 0 * RAIN, "mm/d"))).summary
    assert (summary["cells"], summary["runs"]) == (5, 2)
    assert summary["rain"] == approx(DAYS * 0.1 * (2 * 1 + 1.5 * 4) / 3.5)


@pytest.mark.parametrize("summed", [True, False])
def test_era5_ends_at_its_stamps(summed):
    hourly = np.random.default_rng(1).exponential(2e-4, (DAYS, 24, 2, 3))
    rain, demand = (
        (v.cumsum(axis=1) if summed else v).reshape(-1, 2, 3) for v in (hourly, 0 * hourly - 1e-4)
    )
    run(grid(np.arange(1, 24 * DAYS + 1) / 24, tp=(rain, "m"), pev=(demand, "m")))
    assert maps("rain_monthly")[0].values == approx(100 * hourly[:3].sum(axis=(0, 1)), rel=1e-5)
    assert maps("potential_evaporation").values == approx(DAYS * 0.24, rel=1e-5)


def test_daily_era5_land_belongs_to_the_day_before():
    run(grid(np.arange(1, DAYS + 1), tp=(RAIN / 1000, "m"), pev=(0 * RAIN - 0.002, "m of water equivalent")))
    assert maps("rain_monthly")[0].values == approx(RAIN[:3].sum(axis=0) / 10)


def test_a_calendar_without_leap_days_keeps_its_rain():
    with pytest.warns(rf.RootfemWarning, match="lacks 1 days"):
        run(grid(calendar="noleap"), time={"start": date(2020, 2, 27), "end": DAYS + 1})
    assert maps("rain_monthly")[0].values == approx(RAIN[:2].sum(axis=0) / 10)


@pytest.mark.filterwarnings("ignore::rootfem.RootfemWarning")
def test_evapotranspiration_is_computed_at_each_cells_latitude():
    heat = {"tasmax": (0 * RAIN + 293.15, "K"), "tn": (0 * RAIN + 8, "Celsius"), "rr": (RAIN, "mm")}
    run(grid(angular=True, **heat))
    equator, north = maps("reference_evapotranspiration")[:, 0].values / DAYS
    assert 0.3 < equator < 0.45 and 0.05 < north < equator / 2


def test_finer_rasters_give_their_commonest_class_and_their_mean():
    Path("soils.csv").write_text("class,texture,soil.Ks (m/d)\n1,sand,1\n2,loam,0.5\n")
    classes = ascii_grid([[1, 1, 2, 2, 2, 2], [1, 2, 2, 1, 2, 2]] * 2, size=500)
    place = rasterio.Affine(500, 0, 0, 0, -500, 2000)
    with rasterio.open("head.tif", "w", "GTiff", 6, 4, 1, dtype="float32", transform=place) as file:
        file.write(np.tile([-0.1, -0.3], (4, 3)), 1)
    layers = {
        "soils": {"file": classes, "classes": "soils.csv"},
        "initial.head": {"file": "head.tif", "unit": "m"},
    }
    run(map=layers)
    for x, soil in (500, {"texture": "sand", "Ks": 100}), (1500, {"texture": "loam", "Ks": 50}):
        alone = CASE | {
            "soil": soil,
            "initial": {"head": -20},
            "weather": {"file": "weather.nc", "cell": [x, 500]},
        }
        expected = rf.run_case(alone, f"one-{x}", report=False).summary["storage_change"]
        assert maps("storage_change").sel(x=x, y=500) == approx(expected, rel=1e-4)


def test_a_finer_grid_solves_like_cells_once():
    soils = {
        "file": ascii_grid([[1] * 6] * 3 + [[2, 1, 1, 1, 1, 3]], 500),
        "classes": {"1": "loam", "2": "sand", "3": False},
    }
    summary = run(map={"grid": "soil.asc", "soil.texture": soils}).summary
    assert (summary["cells"], summary["runs"], maps("rain").shape) == (23, 7, (4, 6))


def test_a_cell_that_fails_loses_no_other():
    with pytest.warns(rf.RootfemWarning, match="1 of 6 cells failed.*soil.n"):
        result = run(map={"soil.n": {"file": ascii_grid([[1.5, 0.5, 2], [1.3, 1.4, 1.6]])}})
    assert result.tables["failed"]["x"].tolist() == [1500] and maps("status").values.sum() == 7


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: {"map": {"soil.n": {"file": ascii_grid([[2]], corner=9e4)}}}, "does not overlap the map"),
        (
            lambda: {"map": {"soil.texture": {"file": ascii_grid([[1, 7]]), "classes": {"1": "sand"}}}},
            "lacks 7",
        ),
        (
            lambda: {
                "map": {"soil.texture": {"file": ascii_grid([[1, 2]]), "classes": {"1": "sand", "2": "x"}}}
            },
            "class 2",
        ),
        (lambda: {"weather": grid(pr=(RAIN, "furlongs of it"), pet=(RAIN, "mm"))}, "is no depth of water"),
        (lambda: {"weather": grid(pr=(RAIN, ""), pet=(RAIN, "mm"))}, "is no depth of water"),
        (lambda: {"weather": grid(wet=(RAIN, "mm"), pet=(RAIN, "mm"))}, "no variable that is known as rain"),
        (lambda: {"weather": grid(np.arange(DAYS) / 4)}, "Say what they mark"),
        (lambda: {"time": {"start": date(2020, 2, 27), "end": 50}}, "weather.nc"),
    ],
)
def test_what_does_not_fit_is_refused_before_any_run(make, words):
    with pytest.raises(rf.InputError, match=words):
        run(**make())
    assert not Path("out").exists()


def test_a_single_run_must_choose_its_cell():
    grid(angular=True).to_netcdf("weather.nc")
    with pytest.raises(rf.InputError, match=r"has 6 cells.*rootfem map"):
        rf.run_case(CASE, "a")
    weather = {"file": "weather.nc", "site": {"latitude": 58, "longitude": -9.2}}
    assert rf.run_case(CASE | {"weather": weather}, "a", report=False).summary["rain"] == approx(
        RAIN[:, 1, 1].sum() / 10
    )


def test_an_interrupted_map_goes_on_where_it_was(monkeypatch):
    solve, solved = cells.CellRun.__call__, []

    def counted(self, task, stop):
        solved.append(task[0])
        outcome = solve(self, task, stop)
        stop.number = 2 * (len(solved) == 4)
        return outcome

    monkeypatch.setattr(cells.CellRun, "__call__", counted)
    with pytest.raises(Interrupted, match="--resume"):
        run()
    with pytest.raises(rf.InputError, match=r"soil\.texture is not as in"):
        rf.run_map(CASE | {"soil": {"texture": "sand"}}, "out", resume=True)
    summary = rf.run_map(CASE, "out", report=False, resume=True).summary
    assert len(solved) == len(set(solved)) == 6 and summary["rain"] == approx(RAIN.sum() / 60)


def test_two_ranks_give_the_same_map(capsys):
    grid().to_netcdf("weather.nc")
    Path("case.toml").write_text(tomli_w.dumps(CASE))
    assert (
        main(["map", "case.toml", "--out", "one", "--no-report"]) == 0
        and "6 cells" in capsys.readouterr().out
    )
    mpirun = Path(sys.executable).with_name("mpirun")
    command = [
        mpirun,
        "-n",
        "2",
        sys.executable,
        "-m",
        "rootfem",
        "map",
        "case.toml",
        "--out",
        "two",
        "--no-report",
    ]
    subprocess.run(command, check=True, timeout=120, capture_output=True)
    assert maps("evaporation", "two").values == approx(maps("evaporation", "one").values)
    assert json.loads(Path("two/summary.json").read_text())["balance_error"] < 1e-6
