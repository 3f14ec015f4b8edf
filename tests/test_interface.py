"""The public names and signatures are a promise. To add one, run this file.

interface.txt lists today's, and interface-0.txt those of the first release, which never changes.
"""

import ast
import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rootfem as rf
from rootfem.processes.base import Process

PINNED = Path(__file__).with_name("interface.txt")
RELEASED = Path(__file__).with_name("interface-0.txt")
DOMAIN = ("dx", "ds", "with_layers", "with_boundary", "plot")
FOR_ROOTFEM = [
    "breaks",
    "edges",
    "days",
    "outflow",
    "state",
    "within",
    "series",
    "clear",
    "pop",
    "popitem",
    "setdefault",
    "update",
]
"""Methods that the reference leaves out, or that only refuse."""
UNIT = re.compile(
    r"\((?:such as |its )?(?:-|%|1/[\w/]+|c|cm\S*|d|s|L\S*|T|g/cm³|c[ /][^)]*|cm, [^)]*|degrees|unit"
    r"|°C|K|K d|W/m²?/K|J/m³/K|J/cm³|kPa|kN/m³)\)"
)
MADE_BY_ROOTFEM = ("Domain", "Result", "State", "Table")


def public(module=rf, prefix=""):
    """What a module exports, and what the modules among that export in turn."""
    names = {}
    for name in set(module.__all__) - {"__version__"}:
        thing = getattr(module, name)
        names |= public(thing, f"{prefix}{name}.") if inspect.ismodule(thing) else {prefix + name: thing}
    return names


def arguments(function):
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(signature.replace(parameters=bare, return_annotation=signature.empty))


def describe():
    for name, thing in sorted(public().items()):
        if not inspect.isclass(thing):
            yield name + arguments(thing)
            continue
        yield name + (
            "" if thing.__name__ in (*MADE_BY_ROOTFEM, "SolverError", "RootfemWarning") else arguments(thing)
        )
        own = {key for base in thing.__mro__ if base.__module__.startswith("rootfem") for key in vars(base)}
        own -= set(dir(Process)) if issubclass(thing, Process) else set()
        fields = (
            {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
        )
        for key in sorted(DOMAIN if thing is rf.geometry.Domain else own | fields):
            member = getattr(thing, key, None)
            if not key.startswith("_") and (key not in fields or thing is rf.Result) and key != "stack":
                yield f"{name}.{key}" + (arguments(member) if inspect.isfunction(member) else "")


def test_names_and_signatures_are_as_pinned():
    assert list(describe()) == PINNED.read_text().splitlines()


def parameters(signature):
    """The kind and the default of each parameter of a pinned signature, by name and in order."""
    given = (
        ast.parse(f"def f{re.sub(r'<[^<>]*>', lambda found: repr(found[0]), signature)}: ...").body[0].args
    )
    by_place = [(a, "place") for a in given.posonlyargs] + [(a, "either") for a in given.args]
    defaults = [None] * (len(by_place) - len(given.defaults)) + given.defaults + given.kw_defaults
    listed = zip(by_place + [(a, "keyword") for a in given.kwonlyargs], defaults, strict=True)
    found = {a.arg: (kind, default and ast.unparse(default)) for (a, kind), default in listed}
    return found | {stars: (stars, "()") for stars, a in (("*", given.vararg), ("**", given.kwarg)) if a}


def honours(now, then):
    """Whether a signature is the released one, but for new defaults and new parameters that have one."""
    new, old = parameters(now), parameters(then)
    places = [[name for name, (kind, _) in p.items() if kind in ("place", "either")] for p in (new, old)]
    kept = all(
        name in new and new[name][0] == kind and default in (None, new[name][1])
        for name, (kind, default) in old.items()
    )
    optional = all(default is not None for name, (_, default) in new.items() if name not in old)
    return kept and optional and places[0][: len(places[1])] == places[1]


def signatures(lines):
    return dict(re.fullmatch(r"([\w.]+)(.*)", line).groups() for line in lines)


def test_every_line_of_the_release_is_honoured():
    now, released = signatures(describe()), signatures(RELEASED.read_text().splitlines())
    assert released.keys() - now.keys() == set()
    assert [name for name, then in released.items() if not honours(now[name] or "()", then or "()")] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("(a, b=1, *, c, d=2)", True),
        ("(a, b=1, e=0, *, f=None, c=3, d=2)", True),
        ("(a, e=0, b=1, *, c, d=2)", False),
        ("(a, b=1, *, c, d=2, e)", False),
        ("(a, b=1, *, c, d=3)", False),
        ("(a, b=1, *, c, d)", False),
        ("(a, *, b=1, c, d=2)", False),
        ("(a, b=1, *, c)", False),
    ],
)
def test_a_signature_may_only_gain_defaults(now, kept):
    assert honours(now, "(a, b=1, *, c, d=2)") == kept


def test_the_reference_has_every_public_name():
    pages = (Path(__file__).parents[1] / "docs" / "reference").glob("*.md")
    listed = {name for page in pages for name in re.findall(r"(?m)^::: rootfem\.(\S+)", page.read_text())}
    assert public().keys() - listed == set()


def callables():
    """Every public function, class and method that users call."""
    known = public()
    for name, parameters in signatures(describe()).items():
        owner, _, member = name.rpartition(".")
        if parameters and member not in FOR_ROOTFEM:
            yield name, known[name] if name in known else getattr(known[owner], member)


def test_every_parameter_is_described_and_every_number_has_its_unit():
    lacking = []
    for name, thing in callables():
        text = (inspect.getdoc(thing) or "").partition("\nArgs:\n")[2]
        described = dict(re.findall(r"(?m)^    \**(\w+): (.*(?:\n {8}.*)*)", text))
        for key, parameter in inspect.signature(thing).parameters.items():
            is_number = "float" in str(parameter.annotation)
            if key != "self" and (key not in described or (is_number and not UNIT.search(described[key]))):
                lacking.append(f"{name}: {key}")
    assert lacking == []


def test_importing_loads_nothing_heavy():
    code = "import sys, rootfem, rootfem.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"numpy", "dolfinx", "mpi4py", "pint", "matplotlib", "pydantic"}.isdisjoint(loaded)


if __name__ == "__main__":
    PINNED.write_text("\n".join(describe()) + "\n")
