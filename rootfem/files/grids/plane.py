"""The cells of a map: where they are, how large, and which of them holds a point."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rootfem.errors import InputError
from rootfem.tabular import Array

MAX_CELLS = 20_000_000
_NAMES = {
    "x": (
        "x",
        "xc",
        "lon",
        "longitude",
        "rlon",
        "easting",
        "projection_x_coordinate",
        "grid_longitude",
        "degrees_east",
    ),
    "y": (
        "y",
        "yc",
        "lat",
        "latitude",
        "rlat",
        "northing",
        "projection_y_coordinate",
        "grid_latitude",
        "degrees_north",
    ),
}
_GEOGRAPHIC = "EPSG:4326"


def open_netcdf(path: Any) -> Any:
    """The file as xarray decodes it by the CF conventions, with its values still on the disk."""
    import xarray

    times = xarray.coders.CFDatetimeCoder(use_cftime=True)
    try:
        return xarray.open_dataset(
            path, engine="netcdf4", decode_times=times, decode_timedelta=False, cache=False
        )
    except (OSError, ValueError) as error:
        raise InputError(
            os.fspath(path), f"cannot be read as NetCDF: {str(error).partition('. ')[0]}"
        ) from None


def _words(variable: Any) -> set[str]:
    given = (variable.attrs.get(key, "") for key in ("axis", "standard_name", "units"))
    return {str(word).lower() for word in (variable.name, *given)}


@dataclass(frozen=True)
class Plane:
    """Rows of cells, centred at `y` and `x`. Cell (j, i) has the number j × len(x) + i.

    `crs` is what rasterio takes, if it is known. `coordinates` has what a NetCDF file says of the cells, by
    name: dimensions, values and attributes. `degrees` has each cell's longitude and latitude, if given.
    """

    x: Array
    y: Array
    dimensions: tuple[str, str] = ("y", "x")
    crs: str | None = None
    is_angular: bool = False
    coordinates: dict[str, Any] = field(default_factory=dict)
    degrees: tuple[Array, Array] | None = None
    pixel: tuple[float, float] | None = None
    """The size of the cells, if the file states it."""

    @classmethod
    def of(cls, path: Any, dataset: Any, variable: Any) -> "Plane":
        """That of a variable in a NetCDF file. Kilometres become metres."""
        axes = {}
        for axis, names in _NAMES.items():
            found = [
                name
                for name in variable.dims
                if name in dataset.variables and _words(dataset[name]) & set(names)
            ]
            if len(found) != 1:
                cause = (
                    f"{variable.name} needs one axis {axis} with its coordinates, and has "
                    f"{', '.join(variable.dims)}."
                )
                raise InputError(os.fspath(path), cause)
            axes[axis] = dataset[found[0]]
        x, y = (np.asarray(one, float) * (1000 if "km" in _words(one) else 1) for one in axes.values())
        for name, values in ("x", x), ("y", y):
            if (
                not (np.all(np.diff(values) > 0) or np.all(np.diff(values) < 0))
                or not np.isfinite(values).all()
            ):
                raise InputError(os.fspath(path), f"its coordinates in {name} must rise or fall throughout.")
        dimensions, words = (axes["y"].name, axes["x"].name), _words(axes["x"])
        kept, crs = list(axes.values()), None
        if (mapping := variable.attrs.get("grid_mapping")) in dataset.variables:
            crs = dataset[mapping].attrs.get("crs_wkt") or dataset[mapping].attrs.get("spatial_ref")
            kept.append(dataset[mapping])
        degrees: Any = None
        if words & {"lon", "longitude", "degrees_east"} and not words & {"rlon", "grid_longitude"}:
            crs, degrees = _GEOGRAPHIC, tuple(np.meshgrid(x, y))
        else:
            flat = [dataset[name] for name in dataset.variables if set(dataset[name].dims) == set(dimensions)]
            pair = [
                next((v for v in flat if _words(v) & names), None)
                for names in ({"lon", "longitude"}, {"lat", "latitude"})
            ]
            if all(one is not None for one in pair):
                located: list[Any] = pair
                kept += [one.transpose(*dimensions) for one in located]
                degrees = tuple(np.asarray(one, float) for one in kept[-2:])
        coordinates = {
            one.name: (one.dims, one.values, {k: v for k, v in one.attrs.items() if k != "bounds"})
            for one in kept
        }
        return cls(
            x,
            y,
            dimensions,
            crs,
            crs == _GEOGRAPHIC or bool(words & {"rlon", "grid_longitude"}),
            coordinates,
            degrees,
        )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.y), len(self.x)

    @property
    def size(self) -> int:
        return len(self.y) * len(self.x)

    def __str__(self) -> str:
        return (
            f"x from {self.x.min():.8g} to {self.x.max():.8g} and y from {self.y.min():.8g} to "
            f"{self.y.max():.8g}"
        )

    def widths(self) -> tuple[Array, Array]:
        """Along x and y. A single row or column takes the other axis's, and a single cell has no end."""
        if self.pixel:
            return np.full(len(self.x), self.pixel[0]), np.full(len(self.y), self.pixel[1])
        x, y = (np.abs(np.gradient(one)) if len(one) > 1 else None for one in (self.x, self.y))
        usual = np.array([next((one.mean() for one in (x, y) if one is not None), np.inf)])
        return usual if x is None else x, usual if y is None else y

    def areas(self) -> Array:
        """In proportion. Those of a projected grid count equally."""
        if not self.is_angular:
            return np.ones(self.size)
        x, y = (np.where(np.isfinite(one), one, 1.0) for one in self.widths())
        return np.outer(y * np.cos(np.radians(self.y)), x).ravel()

    def cell_at(self, x: Array, y: Array) -> Array:
        """The number of the cell that holds each point, or -1."""
        if self.is_angular:
            x = (x - self.x.mean() + 180) % 360 + self.x.mean() - 180
        places = []
        for centres, widths, given in zip((self.x, self.y), self.widths(), (x, y), strict=True):
            order = np.argsort(centres)
            rising, (first, last) = centres[order], widths[order][[0, -1]] * (0.5 + 1e-6)
            inside = (given >= rising[0] - first) & (given <= rising[-1] + last)
            places.append(np.where(inside, order[np.searchsorted((rising[1:] + rising[:-1]) / 2, given)], -1))
        return np.where(np.minimum(*places) < 0, -1, places[1] * len(self.x) + places[0])

    def under(self, other: "Plane", cells: Array, offset: tuple[float, float] = (0, 0)) -> Array:
        """The cell under each of another plane's `cells`, at an offset from its centre, in its widths.

        Where only one of the two says how it is projected, they are taken to be projected alike.
        """
        j, i = np.divmod(cells, len(other.x))
        wide, high = (np.where(np.isfinite(one), one, 0.0) for one in other.widths())
        x, y, crs = other.x[i] + offset[0] * wide[i], other.y[j] + offset[1] * high[j], other.crs
        if self.crs and not crs and other.degrees:
            x, y, crs = other.degrees[0][j, i], other.degrees[1][j, i], _GEOGRAPHIC
        if crs and not self.crs and self.degrees:
            return self.nearest(*_moved(x, y, crs, _GEOGRAPHIC))
        return self.cell_at(*_moved(x, y, crs, self.crs))

    def nearest(self, longitude: Array, latitude: Array) -> Array:
        """By the cells' own degrees. A point that is over a cell's width from any gets -1."""
        from scipy.spatial import KDTree

        def on_sphere(east: Array, north: Array) -> Array:
            east, north = np.radians(np.ravel(east)), np.radians(np.ravel(north))
            return np.c_[np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]

        assert self.degrees
        if self.crs == _GEOGRAPHIC:
            return self.cell_at(longitude, latitude)
        tree = KDTree(centres := on_sphere(*self.degrees))
        distance, cell = tree.query(on_sphere(longitude, latitude))
        return np.where(distance <= 0.75 * tree.query(centres[cell], k=2)[0][:, 1], cell, -1)


def _moved(x: Array, y: Array, source: str | None, target: str | None) -> tuple[Array, Array]:
    if not (source and target) or source == target:
        return x, y
    from rasterio.warp import transform

    x, y = np.array(transform(source, target, x, y))
    return x, y
