# From the top of the repository:
#   docker build -f docker/Dockerfile -t rootfem .
#   docker run --rm -v "$PWD":/data rootfem run grapevine
FROM dolfinx/dolfinx:v0.11.0

# The image has DOLFINx, PETSc, MPI and gmsh, so the wheel that bundles them is left out.
COPY pyproject.toml README.md LICENSE /src/
COPY rootfem /src/rootfem
RUN pip install --no-cache-dir "charset-normalizer>=3.4" "defusedxml>=0.7" "h5py>=3.11" "netCDF4>=1.7.3" \
      "matplotlib>=3.9" "meshio>=5.3.5" "numpy>=2.0.1" "openpyxl>=3.1" "orjson>=3.10" "pint>=0.24.4" "pydantic>=2.9" \
      "refet>=0.5" "rich>=13" "rosetta-soil>=0.3,<0.4" "scipy>=1.14" "setuptools>=70" "tomli-w>=1" \
      "loky>=3.5" "rasterio>=1.4" "SALib>=1.5.2" "xarray>=2025.1.2" \
 && pip install --no-cache-dir --no-deps /src

WORKDIR /data
ENTRYPOINT ["rootfem"]
