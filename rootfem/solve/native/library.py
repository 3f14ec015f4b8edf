"""Compiles the package's C files into one library, in the cache of the compiled forms, and calls it."""

import hashlib
import importlib.util
import shlex
import subprocess
import sysconfig
import threading
from functools import cache, partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from mpi4py import MPI  # noqa: F401

# isort: split
import cffi
from petsc4py import PETSc

from rootfem.solve.native.compiling import LIBRARY, cached
from rootfem.tabular import Array

_PACKAGE = Path(__file__).parents[2]
_REASONS = ("CONVERGED_ITERATING", "CONVERGED_FNORM_ABS", "CONVERGED_SNORM_RELATIVE", "DIVERGED_MAX_IT")
_FLAGS = [
    *("-O3", "-g0", "-fno-math-errno", "-fvisibility=hidden"),
    f"-DPETSC_INT={np.dtype(PETSc.IntType).name}_t",
    f"-DINSERT_VALUES={PETSc.InsertMode.INSERT_VALUES}",
    *(f"-D{name}={getattr(PETSc.SNES.ConvergedReason, name)}" for name in _REASONS),
]
_CALLBACK = 'extern "Python+C" int call_python(void *hook, double *array, size_t count);'
_C_TYPES = {"double *": np.float64, "int *": np.intc, "char *": np.bool_}
_DOUBLE = np.dtype(float)
_raised = threading.local()


def _build(name: str, files: list[Path], scratch: Path) -> None:
    """Python gets whatever the headers declare."""
    headers = "".join(f'#include "{file.relative_to(_PACKAGE)}"\n' for file in files if file.suffix == ".h")
    compiler = shlex.split(sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, "-E", "-P", "-DDECLARATIONS_ONLY", f"-I{_PACKAGE}", "-"]
    declared = subprocess.run(command, input=headers, capture_output=True, text=True, check=True).stdout
    builder, sources = cffi.FFI(), [str(file) for file in files if file.suffix == ".c"]
    builder.cdef(declared + _CALLBACK)
    builder.set_source(
        name, headers, sources=sources, include_dirs=[str(_PACKAGE)], extra_compile_args=_FLAGS
    )
    builder.compile(tmpdir=str(scratch))


@cache
def _module() -> Any:
    files = sorted(_PACKAGE.rglob("*.[ch]"))
    digest = hashlib.sha256(repr((_FLAGS, cffi.__version__)).encode() + b"".join(map(Path.read_bytes, files)))
    name = f"rootfem_kernels_{digest.hexdigest()[:16]}"
    path = cached([name + LIBRARY], partial(_build, name, files)) / (name + LIBRARY)
    spec: Any = importlib.util.spec_from_file_location(name, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    ffi = module.ffi

    @ffi.def_extern(error=1, onerror=lambda _, error, __: setattr(_raised, "error", error))
    def call_python(hook: Any, array: Any, count: int) -> int:
        ffi.from_handle(hook)(np.frombuffer(ffi.buffer(array, 8 * count)))
        return 0

    return module


@cache
def library() -> Any:
    """The functions and constants that the headers declare."""
    return _module().lib


@cache
def interface() -> Any:
    """cffi's means of making C data."""
    return _module().ffi


def doubles(array: Array) -> Any:
    """A pointer to a contiguous array of floats, which it keeps alive."""
    assert array.dtype is _DOUBLE or array.dtype == _DOUBLE
    return _double_pointers()(array)


@cache
def _double_pointers() -> Any:
    return partial(interface().from_buffer, interface().typeof("double[]"))


def floats(array: Array) -> Any:
    """The same for single precision."""
    assert array.dtype == np.float32
    return interface().from_buffer("float[]", array)


def integers(array: Array) -> Any:
    """A pointer to an array as C integers, which is a copy unless it already is such."""
    return interface().from_buffer("int[]", np.ascontiguousarray(array, dtype=np.intc))


def hook_error() -> BaseException:
    """The exception that a hook has raised, which could not pass through C."""
    return vars(_raised).pop("error")


class Struct:
    """A structure of the headers. `c` points to it, and this object keeps alive what it points to."""

    def __init__(self, name: str, **members: Any) -> None:
        self.c = interface().new(f"{name} *")
        self._types = _members(name)
        self._kept: dict[str, Any] = {}
        self.set(**members)

    def set(self, **members: Any) -> None:
        """An array is shared if it is contiguous and of the right type, and else copied.

        A Python function becomes a hook, and a list becomes an array of structures or of pointers.
        """
        ffi = interface()
        for name, value in members.items():
            kind = self._types[name]
            if isinstance(value, np.ndarray):
                value = ffi.from_buffer(f"{kind[:-2]}[]", np.ascontiguousarray(value, _C_TYPES[kind]))
            elif isinstance(value, list):
                value = ffi.new(f"{kind[:-1]}[]", value)
            elif value is None:
                value = ffi.NULL
            elif callable(value) and not isinstance(value, ffi.CData):
                value = ffi.new_handle(value)
            self._kept[name] = value
            setattr(self.c, name, value.c if isinstance(value, Struct) else value)


@cache
def _members(name: str) -> dict[str, str]:
    return {member: field.type.cname for member, field in interface().typeof(name).fields}


def member(name: str) -> Any:
    """An attribute that lives in the structure `struct` of its object."""
    return property(attrgetter(f"struct.c.{name}"), lambda self, value: setattr(self.struct.c, name, value))
