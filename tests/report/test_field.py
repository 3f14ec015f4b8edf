"""The page of a field."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support.pages import parsed

import rootfem as rf

CHANGES = {
    "time.end": "2024-05-31",
    "irrigation": {"dates": ["2024-05-20"], "amount": "25 mm"},
    "initial": {"water_table": 120},
    "boundary.bottom": {"type": "aquifer", "depth": 150, "resistance": 100},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("field")
    rf.run_case("field", path, overrides=CHANGES, report=False)
    return path


def test_totals_are_in_millimetres_and_drainage_is_called_so(folder, report):
    page, _ = report(folder)
    result = rf.load(folder)
    assert page.row("")[0] == "In (mm)" and parsed(page.row("Irrigation")[0]) == approx(25)
    assert parsed(page.row("Drainage")[1]) == approx(10 * result.summary["outflow"]["bottom"], rel=1e-4)
    lines, totals = page.balance()
    assert lines.sum(axis=0) == approx(totals, rel=5e-5) and "Boundary" not in page.text
    station = Path(folder, "inputs/station.csv").read_text().splitlines()
    may = sum(float(line.split(",")[1]) for line in station if line.startswith("2024-05"))
    assert [parsed(cell) for cell in page.row("2024-05")[:2]] == approx([may, 25])
    relative, _, planting = page.row("maize")[:3]
    assert parsed(relative) == approx(result.summary["relative_transpiration"], abs=0.005)
    assert planting == "2024-04-25"


def test_the_map_shows_the_profiles_under_the_rain_against_dates(folder, report):
    _, charts = report(folder, render=["moisture"])
    result, (axes, strip, _) = rf.load(folder), charts["moisture"].figure.axes
    assert len(np.unique(result.tables["moisture"]["time"])) >= 62
    last, picture = result.profiles.where(date="2024-05-31"), axes.images[0].get_array()
    expected = np.interp(np.linspace(0, 200, len(picture)), last["depth"], last["water_content"])
    assert np.abs(picture[:, -1] - expected).mean() < 1e-3
    ticks = dict(zip((label.get_text() for label in axes.get_xticklabels()), axes.get_xticks(), strict=True))
    assert (axes.get_xlabel(), ticks["1 May"]) == ("Date (2024)", 30)
    areas = []
    for bars in strip.collections:
        x, y = bars.get_paths()[0].vertices.T
        areas.append(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)
    assert areas == approx([10 * result.summary["rain"], 25])
    assert charts["water_table"].axes.lines[0].get_ydata()[0] == approx(120)
    assert len(charts["probes_water_content"].axes.lines) == 3
