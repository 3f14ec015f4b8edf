"""Each model's page, from a small real run."""

import base64
import re
from dataclasses import replace

import numpy as np
import pytest
from support.pages import parsed

import rootfem as rf

CASES = {
    "grapevine": (
        {"numerics.refine": 0.25},
        "streamlines field_head field_flux axial_uptake axial_uptake_difference radial_head_1_difference",
    ),
    "season": ({"time.end": 20}, "balance rates transpiration evaporation profiles_head profiles_sink"),
    "tree": ({"time.end": 10, "numerics.cells": [8, 8]}, "balance field_head field_flux probes_head"),
    "pot": ({"numerics.cells": 20}, "uptake_rate totals water_lost profiles_head"),
    "root-zone": (
        {"time.end": 12, "numerics.cells": 5},
        "transpiration root_head uptake_by_depth radial_head",
    ),
    "root-system": (
        {"time.end": 0.1},
        "transpiration root_head uptake_by_depth roots_uptake section_head plan_head",
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore:The transpiration may be off")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    root = tmp_path_factory.mktemp("results")

    def folder(name):
        if not (root / name).exists():
            rf.run_case(name, root / name, overrides=CASES[name][0], report=False)
        return root / name

    return folder


def curve(chart, label):
    return next(line for line in chart.axes.lines if line.get_label() == label).get_data()


def assert_closes(page):
    lines, totals = page.balance()
    assert totals[0] > 0
    assert lines.sum(axis=0) == pytest.approx(totals, rel=5e-5)
    assert totals[0] == pytest.approx(totals[1], rel=5e-5)


@pytest.mark.parametrize("name", CASES)
def test_a_page_has_its_figures_with_units_its_inputs_and_a_balance_that_closes(name, run, report):
    page, charts = report(run(name))
    assert set(CASES[name][1].split()) <= set(charts)
    if maps := charts.pop("maps", None):  # its panels share their labels
        assert (maps.axes.get_xlabel(), maps.figure.get_supylabel()) == ("Radius (m)", "Depth (m)")
    for chart in charts.values():
        labels = [chart.axes.get_xlabel(), chart.axes.get_ylabel()]
        labels += [bar.get_xlabel() + bar.get_ylabel() for bar in chart.figure.axes[1:]]
        assert all(re.fullmatch(r".+ \(.+\)", label) for label in labels), chart.name
    assert page.row("model") == [rf.load(run(name)).summary["model"]]
    assert_closes(page)
    assert "balance error" in page.text and not any("role" in given for _, given in page.tags)


def test_the_page_needs_nothing_else_and_holds_the_saved_figures(run, report):
    page, charts = report(run("pot"), render=True)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert "url(" not in page.text and not any("href" in given for _, given in page.tags)
    held = [given["src"].removeprefix("data:image/png;base64,") for _, given in page.tags if "src" in given]
    saved = [(run("pot") / "figures" / f"{name}.png").read_bytes() for name in charts]
    assert list(map(base64.b64decode, held)) == saved
    assert all(png.startswith(b"\x89PNG") for png in saved)


def test_figures_are_in_the_units_of_the_result(run, report):
    _, charts = report(run("root-zone"))
    chart = charts["transpiration"]
    assert (chart.axes.get_xlabel(), chart.axes.get_ylabel()) == ("Time (h)", "Rate (m/h)")
    time, rate = curve(chart, "Potential")
    assert time[-1] == 12 and rate.max() == pytest.approx(0.73e-3, rel=0.02)


def test_the_solutions_stand_side_by_side(run, report):
    page, charts = report(run("grapevine"))
    summary = rf.load(run("grapevine")).summary
    assert parsed(page.row("Finite elements")[0]) == pytest.approx(summary["transpiration"], rel=1e-4)
    flow, difference = page.row("Slender, integral")
    slender = summary["asymptotic"]["slender_integral"]
    assert parsed(flow) == pytest.approx(slender["transpiration"], rel=1e-4)
    assert parsed(difference.rstrip("%")) == pytest.approx(100 * slender["difference"], abs=0.006)
    assert ["Published", "none", ""] in page.rows and "does not converge to the full problem" in page.text
    own, other = (curve(charts["axial_uptake"], label)[0] for label in ("Finite elements", "Published"))
    assert curve(charts["axial_uptake_difference"], "Published")[0] == pytest.approx(other - own)
    zone = charts["streamlines"].axes.patches[0].get_xy()
    assert zone[:, 0].max() == pytest.approx(summary["capture_radius"], rel=0.02)


def test_a_single_root_without_asymptotics_says_why(run, report):
    result = rf.load(run("grapevine"))
    del result.summary["asymptotic"]
    tables = {
        name: rf.Table({key: (table[key], d) for key, d in table.dimensions.items() if "." not in key})
        for name, table in result.tables.items()
    }
    page, charts = report(rf.save(replace(result, tables=tables), "own", report=False))
    assert "no asymptotic solution" in page.text and "Severino" not in page.text
    assert "axial_uptake" in charts and not any("difference" in name for name in charts)


@pytest.mark.parametrize("boundary", ["conserving", "fixed", "fixed-growing"])
def test_every_pot_balances(boundary, report):
    changes = {"pot.boundary": boundary, "numerics.cells": 10, "time.end": 40}
    rf.run_case("pot", "pot", overrides=changes, report=False)
    page, charts = report("pot")
    assert_closes(page)
    assert "water_lost" not in charts
    assert ("scales that cylinder's rate" in page.text) == (boundary == "fixed-growing")


def test_a_failed_run_says_so(report):
    full = {"initial.head": -1, "boundary.top": {"type": "flux", "inflow": 5}, "numerics.cells": 10}
    with pytest.raises(rf.SolverError) as failure:
        rf.run_case("ali-rees", "full", overrides=full | {"roots": None}, report=False)
    page, charts = report("full")
    assert "This run failed at" in page.text and str(failure.value) in page.text
    assert "profiles_head" in charts


def test_a_steady_column_has_rates_and_no_series(report):
    boundaries = {"top": rf.Flux(0.5), "bottom": rf.Head(0)}
    model = rf.Richards(rf.geometry.column(50, cells=10), soil=rf.soil("loam"), boundaries=boundaries)
    page, charts = report(rf.save(model.steady(), "steady", report=False))
    assert page.row("") == ["In (cm/d)", "Out (cm/d)"]
    assert page.row("Boundary “top”") == ["0.500000", ""]
    assert "balance" not in charts and "profiles_head" in charts and "no case file" in page.text


def test_the_xylem_is_coloured_by_its_uptake(report):
    architecture = rf.geometry.generate_roots(seed=1, age=6)
    roots = rf.RootNetwork(
        architecture=architecture, axial_conductance=0.04, radial_conductivity=2e-4, collar_head=-1000
    )
    result = rf.xylem_flow(roots, -200)
    page, charts = report(rf.save(result, "xylem", report=False))
    segments, colours = result.tables["segments"], charts["roots_uptake"].axes.collections[0].get_array()
    assert np.sort(colours.data) == pytest.approx(np.sort(segments["uptake_rate"] / segments["length"]))
    assert_closes(page)


def test_names_stay_text(report):
    names = ["<script>x</script>", r"$\frac{$ & \$", "_hidden", "根"]
    case = {
        "model": "richards",
        "domain": {"shape": "column", "depth": 10},
        "soil": {"texture": "loam"},
        "initial": {"head": -100},
        "time": {"end": 0.1},
        "probes": dict.fromkeys(names, 5),
        "numerics": {"cells": 4},
    }
    rf.run_case(case, "<b>&amp;", report=False)
    page, charts = report("<b>&amp;", render=["probes_head"])
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert "<b>&amp;" in page.text and all(page.row(name) for name in names)
    shown = [text.get_text() for text in charts["probes_head"].figure.legends[0].get_texts()]
    assert [text.replace(r"\$", "$").lstrip("\u200b") for text in shown] == names
