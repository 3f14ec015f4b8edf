"""Gridded files: weather in NetCDF, and rasters."""
