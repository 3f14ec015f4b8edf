"""The rootfem command. Each subcommand imports what it needs, so that --help is quick."""

import argparse
import atexit
import gc
import os
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from rootfem._version import __version__
from rootfem.errors import InputError, RootfemWarning, SolverError, collect_warnings, warn
from rootfem.files.cache import place_matplotlib
from rootfem.parallel import all_arrive, on_all

_FORMATS = ("pdf", "svg", "png")
_OF_ROOTS = {
    "axial_conductance": "the conductance of the xylem, in cm³/d (default: 0.0432)",
    "radial_conductivity": "the conductivity of the root wall, in 1/d (default: 1.728e-4)",
    "age": "the age of the plant, in days (default: its last emergence)",
    "layer_thickness": "the thickness of the profile's layers, in cm",
    "radius": "the radius in cm, where the file gives none (default: 0.02)",
    "max_gap": "how far a root may start from its parent, in cm",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 done, 2 bad input, 3 the solver failed, 128 + the signal if stopped, 1 for a bug."""
    options = parser().parse_args(argv)
    if argv is None:  # the process ends with the command, so a search among the libraries' objects is in vain
        atexit.register(gc.freeze)
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # nor need all packages be searched for those
        if options.command is _run:
            gc.set_threshold(300_000, 50, 50)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        with _warnings_last():
            place_matplotlib()
            return options.command(options)
    except InputError as error:
        return _fail(2, str(error))
    except SolverError as error:
        return _fail(3, " ".join([str(error), *getattr(error, "__notes__", [])]))
    except KeyboardInterrupt as error:
        return _fail(128 + getattr(error, "number", 2), str(error) or "Stopped.")
    except MemoryError:
        return _fail(3, "There is not enough memory. Use fewer cells, or more machines.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if os.environ.get("ROOTFEM_DEBUG"):
            traceback.print_exc()
        reason = f"{type(error).__name__}: {' '.join(str(error).split())[:400]}"
        return _fail(1, f"Unexpected {reason} (a bug; ROOTFEM_DEBUG=1 shows where).")


def _running_world() -> Any:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi.COMM_WORLD if mpi and mpi.Is_initialized() and not mpi.Is_finalized() else None


def _rank() -> int:
    """Before MPI starts, the launcher's variables tell."""
    if (comm := _running_world()) is not None:
        return comm.rank
    return int(next((os.environ[name] for name in ("PMI_RANK", "PMIX_RANK") if name in os.environ), 0))


def _say(text: str) -> None:
    if _rank() == 0:
        print(text, flush=True)


def _world() -> Any:
    """Start MPI, with a second communicator on which the ranks can agree that they have failed."""
    from mpi4py import MPI

    _FAILURES[:] = [MPI.COMM_WORLD.Dup()] if MPI.COMM_WORLD.size > 1 else []
    return MPI.COMM_WORLD


_FAILURES: list[Any] = []


def _fail(status: int, message: str) -> int:
    """Print an error once. If the other ranks don't have it, they wait in vain, so end them all."""
    together = all(map(all_arrive, _FAILURES))
    if _rank() == 0 or not together:
        print(f"rootfem: {message}", file=sys.stderr, flush=True)
    if not together:
        _running_world().Abort(status)
    return status


@contextmanager
def _warnings_last() -> Iterator[None]:
    """Hold the warnings back, and print each once, in one plain line, below the results."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RootfemWarning)
            yield
    finally:
        for text in dict.fromkeys(str(one.message) for one in caught) if _rank() == 0 else ():
            print(f"rootfem: warning: {text}", file=sys.stderr, flush=True)


def _settings(option: str, texts: list[str], listed: bool = False) -> dict[str, Any]:
    from rootfem.case.overrides import parse_value, parse_values, split_setting

    settings = {}
    for key, value in (split_setting(option, text) for text in texts):
        if key in settings:
            raise InputError(key, f"is given twice to {option}.")
        settings[key] = parse_values(value) if listed else parse_value(value) if value else None
    return settings


def _run(options: argparse.Namespace) -> int:
    comm = _world()
    from rootfem.case import read_case
    from rootfem.commands.run import CaseRun
    from rootfem.commands.terminal import describe_run
    from rootfem.scheme.accuracy import Inaccurate

    with collect_warnings() as warned:
        case = on_all(comm, lambda: read_case(options.case, _settings("--set", options.set)))
    run = CaseRun(
        case,
        options.out,
        comm,
        options.report,
        options.resume,
        options.overwrite,
        options.checkpoint_seconds,
        warned=warned,
    )
    try:
        run.execute()
    except SolverError as error:
        if run.summary:
            so_far = "" if isinstance(error, Inaccurate) else " so far"
            error.add_note(f"The results{so_far} are in {run.path}.")
        raise
    finally:
        for message in run.summary["warnings"] if run.summary else ():  # some may be from before a resume
            warn(message)
    assert run.summary is not None
    _say(describe_run(case.name, run.summary, run.path))
    return 0


def _new(options: argparse.Namespace) -> int:
    from rootfem import examples

    if options.example is None:
        _say("\n".join(f"{name:13}{examples.description(name)}" for name in examples.names()))
    elif _rank() == 0:
        case = examples.copy(options.example, options.folder)
        _say(f"Wrote {case}. Edit it, then: rootfem run {case}")
    return 0


def _sweep(options: argparse.Namespace) -> int:
    comm = _world()
    from rootfem.case.overrides import parse_values
    from rootfem.commands.sweep import sweep, sweep_folder
    from rootfem.commands.terminal import describe_sweep

    table = sweep(
        options.case,
        options.out,
        vary=_settings("--vary", options.vary, listed=True) or None,
        scale=_settings("--scale", options.scale, listed=True) or None,
        table=options.table,
        at=parse_values(options.at),
        overrides=_settings("--set", options.set),
        plot=options.plot,
        overwrite=options.overwrite,
        comm=comm,
        resume=options.resume,
        workers=options.workers,
    )
    _say(describe_sweep(table, sweep_folder(options.case, options.out)))
    return 3 if "failed" in table["status"] else 2 if "invalid" in table["status"] else 0


def _fit(options: argparse.Namespace) -> int:
    comm = _world()
    from rootfem.case import read_source
    from rootfem.commands.fit.command import fit, fit_folder_of
    from rootfem.commands.fit.terminal import describe_fit

    overrides = _settings("--set", options.set)
    if options.starts is not None:
        overrides["fit.starts"] = options.starts
    if options.leave_out is not None:
        overrides["fit.leave_out"] = _period(options.leave_out)
    result = fit(
        options.case,
        options.out,
        overrides=overrides,
        report=options.report,
        resume=options.resume,
        overwrite=options.overwrite,
        comm=comm,
        workers=options.workers,
    )
    name = read_source(options.case).name
    _say(describe_fit(name, result.summary, fit_folder_of(options.case, options.out)))
    return 0


def _job(command: str, function: str, options: argparse.Namespace) -> int:
    comm = _world()
    import rootfem
    from rootfem.case import read_source
    from rootfem.commands.terminal import describe_job

    names = "report", "resume", "overwrite", "workers", "method", "samples", "runs", "seed"
    given = {name: value for name in names if (value := getattr(options, name, None)) is not None}
    out = options.out or Path(f"{on_all(comm, lambda: read_source(options.case)).name}-{command}")
    result = getattr(rootfem, function)(
        options.case, out, overrides=_settings("--set", options.set), comm=comm, **given
    )
    _say(describe_job(result, out))
    return 3 if result.summary.get("failed_cells") or result.summary.get("failed_runs") else 0


def _period(text: str) -> dict[str, Any]:
    from rootfem.case.overrides import parse_value

    if len(ends := text.split(",")) != 2:
        raise InputError("--leave-out", f"{text!r} must be START,END; either may be empty.")
    return {name: parse_value(end) for name, end in zip(("start", "end"), ends, strict=True) if end.strip()}


def _import_hydrus(options: argparse.Namespace) -> int:
    if _rank() == 0:
        from rootfem.hydrus import import_hydrus

        import_hydrus(options.project, options.out, overwrite=options.overwrite, partial=options.partial)
        case = options.out / "case.toml"
        _say(f"Wrote {case}. Read it, then: rootfem run {case}")
    return 0


def _roots(options: argparse.Namespace) -> int:
    from rootfem.case.overrides import parse_value
    from rootfem.commands.roots import describe_roots

    _world()
    given = {name: getattr(options, name) for name in (*_OF_ROOTS, "down", "overwrite")}
    given |= {name: (text := getattr(options, name)) and parse_value(text) for name in ("unit", "plant")}
    _say(describe_roots(options.file, options.out or Path(f"{options.file.stem}-roots"), **given))
    return 0


def _figures(options: argparse.Namespace) -> int:
    if _rank() == 0:
        from rootfem.commands.report import write_figures

        _say("\n".join(map(str, write_figures(options.folder, options.format, options.names))))
    return 0


def _validate(options: argparse.Namespace) -> int:
    _world()
    from rootfem.commands.validate import validate

    return validate(options.out, options.quick, options.format)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"rootfem: {message}. See {self.prog} --help.\n")

    def _print_message(self, message: str, file: Any = None) -> None:
        if _rank() == 0:
            super()._print_message(message, file)


def parser() -> argparse.ArgumentParser:
    whole = _Parser(
        prog="rootfem",
        description="Finite elements for root water uptake. Try: rootfem run grapevine",
        epilog="The exit status is 0 when done, 2 for bad input or a folder that cannot be written to, "
        "and 3 if the solver failed or could not reach the accuracy. It is 130 or 143 after Ctrl-C or "
        "SIGTERM, though mpirun reports its own. Status 1 is a bug, whose traceback ROOTFEM_DEBUG=1 shows.",
    )
    whole.add_argument("--version", action="version", version=f"rootfem {__version__}")
    commands = whole.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, work: Any, text: str) -> Any:
        own = commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", allow_abbrev=False
        )
        own.set_defaults(command=work)
        return own.add_argument

    def case_options(add: Any, suffix: str) -> None:
        add("case", metavar="CASE", help="a case file, a folder that holds one, or the name of an example")
        add("--out", type=Path, metavar="DIR", help=f"the folder to write (default: ./NAME-{suffix})")
        add(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            help="change the case, as in soil.n=1.4; may be repeated",
        )
        add("--overwrite", action="store_true", help="replace an earlier result")

    def workers_option(add: Any) -> None:
        add(
            "--workers",
            metavar="N",
            help=(
                "the number of processes, or a Dask scheduler's address (default: all cores for a long job, "
                "or the ranks under mpirun)"
            ),
        )

    def job(name: str, function: str, text: str) -> Any:
        add = command(name, partial(_job, name, function), text)
        case_options(add, name)
        workers_option(add)
        add("--no-report", action="store_false", dest="report", help="skip report.html and its figures")
        add("--resume", action="store_true", help="solve only the runs that are not yet complete")
        return add

    add = command("run", _run, "run a case, also under mpirun")
    case_options(add, "results")
    add("--no-report", action="store_false", dest="report", help="skip report.html and its figures")
    add("--resume", action="store_true", help="go on from the last checkpoint")
    add(
        "--checkpoint-seconds",
        type=float,
        default=60.0,
        metavar="S",
        help="the seconds between checkpoints (default: 60)",
    )

    add = command("new", _new, "copy an example out to edit, or list the examples")
    add("example", nargs="?", metavar="EXAMPLE", help="the one to copy (default: list them)")
    add(
        "folder",
        nargs="?",
        type=Path,
        default=Path(),
        metavar="DIR",
        help="where to (default: the current folder)",
    )

    add = command("sweep", _sweep, "run a case with many values")
    case_options(add, "sweep")
    workers_option(add)
    add(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="run these values; several keys make a grid",
    )
    add(
        "--scale",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="run these factors, on one key at a time",
    )
    add("--table", type=Path, metavar="FILE", help="a table with keys as headings and a run in each row")
    add("--at", default="", metavar="T,T", help="also give the series at these times or dates")
    add("--resume", action="store_true", help="solve only the runs that are not yet complete")
    add("--no-plot", action="store_false", dest="plot", help="skip sweep.png")

    add = command("fit", _fit, "fit the keys of a case's [fit] table to its observations")
    case_options(add, "fit")
    workers_option(add)
    add("--starts", type=int, metavar="N", help="search from N points, to look for other minima")
    add("--leave-out", metavar="START,END", help="times or dates that test the fit, and are not fitted")
    add("--no-report", action="store_false", dest="report", help="skip report.html and its figures")
    add("--resume", action="store_true", help="go on with an interrupted fit")

    job("map", "run_map", "run a case in every cell of a grid")

    add = job("sensitivity", "sensitivity", "rank the keys of a case's [uncertain] table, or of a fit")
    add("--method", choices=("sobol", "morris"), help="Sobol's indices (default), or Morris's screening")
    add("--samples", type=int, metavar="N", help="the number of samples (default: 256, or 20 for morris)")
    add("--seed", type=int, metavar="N", help="the seed of the samples (default: 0)")

    add = job("ensemble", "ensemble", "find the spread of the results, from [uncertain] or from a fit")
    add("--runs", type=int, metavar="N", help="the number of members (default: 256)")
    add("--seed", type=int, metavar="N", help="the seed of their values (default: 0)")

    add = command("figures", _figures, "write the figures of a stored result or sweep as PDF or SVG")
    add("folder", type=Path, metavar="DIR", help="the result folder, whose figures/ gets them")
    add("names", nargs="*", metavar="NAME", help="the figures to write, such as balance (default: all)")
    add("--format", choices=_FORMATS, default="pdf", help="the format of the files (default: pdf)")

    add = command("import-hydrus", _import_hydrus, "turn a HYDRUS-1D project into a case")
    add("project", type=Path, metavar="PROJECT_DIR", help="the folder with SELECTOR.IN")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for case.toml and its tables")
    add("--overwrite", action="store_true", help="replace an earlier import")
    add("--partial", action="store_true", help="leave out what is not supported, though the result changes")

    add = command("roots", _roots, "show a root system's length, depth, conductance and uptake profile")
    add("file", type=Path, metavar="FILE", help="an RSML file")
    add("--out", type=Path, metavar="DIR", help="the folder for its report (default: FILE-roots)")
    add("--overwrite", action="store_true", help="replace an earlier one")
    for name, words in _OF_ROOTS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar="X", help=words)
    add("--unit", help="the unit of the file's coordinates: a name such as mm, or the cm in one")
    add("--plant", help="which of several: a number from 1, an ID or a label (default: 1)")
    add("--down", metavar="AXIS", help="the file's downward axis, as in --down=-z or --down=y")

    add = command("validate", _validate, "rerun the papers' tables and the exact solutions")
    add("--out", type=Path, metavar="DIR", help="also write the findings and their figures there")
    add("--quick", action="store_true", help="run only the quick checks")
    add("--format", choices=_FORMATS, default="png", help="with --out, a further format for the figures")
    return whole
