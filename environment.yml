# For machines without the DOLFINx wheel: macOS, Linux on ARM, and clusters. From a clone:
#   conda env create -f environment.yml && conda activate rootfem && pip install --no-deps .
name: rootfem
channels:
  - conda-forge
dependencies:
  # What the wheel brings
  - python>=3.12
  - fenics-dolfinx=0.11
  - petsc4py
  - mpich
  - c-compiler
  - pip
  # rootfem's libraries
  - charset-normalizer>=3.4
  - defusedxml>=0.7
  - python-gmsh>=4.13
  - h5py>=3.11
  - loky>=3.5
  - netcdf4>=1.7.3
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numpy>=2.0.1
  - openpyxl>=3.1
  - orjson>=3.10
  - pint>=0.24.4
  - pydantic>=2.9
  - rich>=13
  - salib>=1.5.2
  - scipy>=1.14
  - setuptools>=70
  - tomli-w>=1
  - xarray>=2025.1.2
  # For the tests
  - distributed
  - hypothesis
  - ipykernel
  - nbclient
  - pandas
  - pytest
  - pytest-xdist
  - pip:
      - rasterio>=1.4
      - refet>=0.5
      - rosetta-soil>=0.3,<0.4
