"""What is written reads back, in rootfem and in other programs."""

import csv
import io

import meshio
import numpy as np
import pytest

from rootfem.files.ownership import file_digest
from rootfem.store import csvfile, vtu
from rootfem.tabular import LENGTH, NONE, Grid, Table


def text_of(table):
    return csvfile.rows(table, csvfile.columns_of(table), lambda dimension: 1.0)


@pytest.mark.parametrize("seed", range(30))
def test_any_table_reads_back_to_15_digits(seed):
    random = np.random.default_rng(seed)
    count, special = random.integers(0, 6), [np.nan, np.inf, -np.inf, 0.0, -0.0, 10.0, 1e22, 5e-324]
    numbers = random.normal(size=(4, count)) * 10.0 ** random.integers(-30, 30, (4, count))
    numbers = np.where(random.random(numbers.shape) < 0.4, random.choice(special, numbers.shape), numbers)
    columns = {f"x{k}": values for k, values in enumerate(numbers)}
    columns |= {"n": random.integers(-99, 99, count), "note": np.full(count, 'a, "b"')}
    columns |= {"date": np.datetime64("2020-01-01") + random.integers(0, 3, count)}
    names = random.permutation(list(columns))[: random.integers(1, 8)]
    rows = list(csv.reader(io.StringIO(text_of(Table({name: (columns[name], NONE) for name in names})))))
    assert len(rows) == count
    for name, cells in zip(names, zip(*rows, strict=True), strict=False):
        if name.startswith("x"):
            np.testing.assert_allclose([float(cell or "nan") for cell in cells], columns[name], rtol=6e-15)
        else:
            assert list(cells) == list(map(str, columns[name]))


def test_numbers_are_written_without_the_traces_of_rounding():
    table = Table({"a": ([0.1 * 3, -0.0, 100.0], NONE), "b": ([np.nan, 1 / 3, 10.05], NONE)})
    assert text_of(table) == "0.3,\n0,0.333333333333333\n100,10.05\n"


@pytest.mark.parametrize(
    ("kind", "dim", "corners"),
    [("line", 1, 2), ("triangle", 2, 3), ("quad", 2, 4), ("tetra", 3, 4), ("hexahedron", 3, 8)],
)
def test_meshio_reads_a_snapshot(kind, dim, corners, tmp_path):
    random, name = np.random.default_rng(0), 'θ <"&">'
    points, cells = random.random((9, dim)), random.integers(0, 9, (2, corners))
    in_cells = {"flux": (random.random((2, dim)), LENGTH), "region": (np.array([0, 7], np.int32), NONE)}
    grid = Grid(points, kind, cells, {name: (random.random(18)[::2], NONE)}, in_cells)
    assert vtu.write_vtu(path := tmp_path / "one.vtu", grid) == file_digest(path)
    mesh = meshio.read(path)
    assert np.array_equal(mesh.cells_dict[kind], cells) and np.array_equal(mesh.points[:, 2], points[:, -1])
    assert np.array_equal(mesh.point_data[name], grid.point_data[name][0])
    assert np.array_equal(mesh.cell_data["flux"][0][:, 2], in_cells["flux"][0][:, -1])
    assert mesh.cell_data["region"][0].tolist() == [0, 7]
    with pytest.raises(FileExistsError):
        vtu.write_vtu(path, grid)
