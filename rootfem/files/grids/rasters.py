"""Rasters of one band: GeoTIFF, ESRI ASCII or NetCDF.

A cell of the map takes the commonest class within it, or the mean of the numbers, from up to 16 by 16 points.
It has no data if none of them has. A raster may have 20 million pixels: cut a larger one to the region first.
One in another projection than the map's is followed, if both say what theirs is.
"""

import itertools
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rootfem.errors import InputError, check_choice
from rootfem.files.grids.plane import MAX_CELLS, Plane, open_netcdf
from rootfem.tabular import Array

NETCDF = (".nc", ".nc4", ".cdf", ".netcdf")
_MOST_POINTS, _AT_ONCE = 16, 20_000


@dataclass(frozen=True)
class Raster:
    """`values` has one for each cell of the `plane`, and NaN where there is no data."""

    path: Path
    plane: Plane
    values: Array

    def on(self, cells: Plane, of_classes: bool) -> Array:
        """Its value in each cell of another plane."""
        count, found, overlaps = self._points_across(cells), np.empty(cells.size), False
        shares = (np.arange(count) + 0.5) / count - 0.5
        for start in range(0, cells.size, _AT_ONCE):
            part = np.arange(start, min(start + _AT_ONCE, cells.size))
            pixels = np.array([self.plane.under(cells, part, at) for at in itertools.product(shares, shares)])
            overlaps |= bool(pixels.max() >= 0)
            samples = np.ma.masked_invalid(np.where(pixels < 0, np.nan, self.values[pixels]))
            found[part] = (
                _commonest(samples.filled(np.nan)) if of_classes else samples.mean(axis=0).filled(np.nan)
            )
        if not overlaps:
            cause = f"does not overlap the map. It has {self.plane}, and the map has {cells}."
            raise InputError(
                str(self.path), f"{cause} If their projections differ, each file must name its own."
            )
        return found

    def _points_across(self, cells: Plane) -> int:
        """Enough to meet every pixel in a cell, and 1 if the pixels are as large as the cells."""
        some = np.unique(np.linspace(0, cells.size - 1, 500).astype(int))
        ends = np.array([self.plane.under(cells, some, (at, at)) for at in (-0.49, 0.49)])
        if not (within := ends[:, ends.min(axis=0) >= 0]).size:
            return _MOST_POINTS
        spans = np.abs(np.diff(np.divmod(within, len(self.plane.x)), axis=1))
        return int(min(spans.max() + 1, _MOST_POINTS))


def _commonest(samples: Array) -> Array:
    """In each column. A tie goes to the lowest class."""
    ordered, rank = np.sort(samples, axis=0), np.arange(len(samples))[:, None]
    first = np.maximum.accumulate(rank * (np.diff(ordered, axis=0, prepend=np.nan) != 0), axis=0)
    return np.take_along_axis(ordered, (rank - first).argmax(axis=0)[None], axis=0)[0]


def _check_size(path: Path, size: int) -> None:
    if size > MAX_CELLS:
        raise InputError(
            str(path), f"has {size:,} pixels, and the limit is {MAX_CELLS:,}. Cut it to the region."
        )


def read_raster(path: Path, variable: str | None = None) -> Raster:
    if path.suffix.lower() in NETCDF:
        return _from_netcdf(path, variable)
    import rasterio

    driver = "GTiff" if path.suffix.lower() in (".tif", ".tiff") else "AAIGrid"
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path, driver=driver) as file:
            _check_size(path, file.width * file.height)
            place, crs = file.transform, file.crs
            if file.count != 1 or place.b or place.d or place.is_identity:
                raise InputError(str(path), "must have one band, and coordinates that run along its rows.")
            stored = file.read(1, masked=True).astype(float).filled(np.nan)
            values = stored * file.scales[0] + file.offsets[0]
    except rasterio.errors.RasterioError as error:
        cause = f"cannot be read as a GeoTIFF or an ESRI ASCII grid: {error.__cause__ or error}"
        raise InputError(str(path), cause) from None
    x, y = (
        place.c + place.a * (np.arange(values.shape[1]) + 0.5),
        place.f + place.e * (np.arange(len(values)) + 0.5),
    )
    angular = bool(crs and crs.is_geographic)
    names = ("longitude", "latitude") if angular else ("projection_x_coordinate", "projection_y_coordinate")
    units = ("degrees_east", "degrees_north") if angular else (crs.linear_units if crs else "m",) * 2
    coordinates = {
        axis: ((axis,), at, {"axis": axis.upper(), "standard_name": name, "units": unit})
        for axis, at, name, unit in zip("xy", (x, y), names, units, strict=True)
    }
    wkt = crs.to_wkt() if crs else None
    mapping = {"crs": ((), np.int32(0), {"crs_wkt": wkt, "spatial_ref": wkt})} if wkt else {}
    return Raster(
        path,
        Plane(
            x,
            y,
            crs=wkt,
            is_angular=angular,
            coordinates=coordinates | mapping,
            pixel=(abs(place.a), abs(place.e)),
        ),
        values.ravel(),
    )


def _from_netcdf(path: Path, name: str | None) -> Raster:
    with open_netcdf(path) as dataset:
        other = ("lat", "lon", "latitude", "longitude")
        names = [
            str(k) for k, v in dataset.data_vars.items() if v.ndim > 1 and k not in other and "bnds" not in k
        ]
        if name is None and len(names) != 1:
            raise InputError(
                str(path), f"has the variables {', '.join(names) or 'none'}. Choose one with `variable`."
            )
        variable = dataset[check_choice("variable", name or names[0], names)]
        plane = Plane.of(path, dataset, variable)
        _check_size(path, plane.size)
        if variable.size != plane.size:
            raise InputError(
                str(path), f"{variable.name} must have one value in each cell, and has more axes."
            )
        return Raster(path, plane, np.asarray(variable.transpose(..., *plane.dimensions), float).ravel())
