"""What a sweep notes of its complete runs, and which of them still stand when it is resumed.

Each run is recorded in `finished/` as it completes, so a kill loses only those under way. Ctrl-C and SIGTERM
also write the table, with the remaining runs as `not run`. To go on, repeat the command with `--resume` (or
`resume=True`), on any number of ranks. With no earlier sweep it starts one, so a batch script can always pass
it.

Runs that were `invalid` or `failed` are tried again. Rows may be mended, added, reordered and relabelled
first. It refuses if a complete run would be dropped or out of date: if its values, its files, the case,
`--set` or `--at` have changed.
"""

import warnings

from rootfem.case import Case
from rootfem.commands.amendments import amended_keys, check_meaning, refusal
from rootfem.commands.members import Member, digest
from rootfem.commands.outcomes import Outcome, Sweep
from rootfem.errors import InputError, quietly
from rootfem.store.folder import Folder
from rootfem.store.journal import Journal, read_journals
from rootfem.store.migrations import FILE, FIRST_RELEASE
from rootfem.tabular import TIME, Table, flattened

_DEFAULT_UNITS = {"units.length": "cm", "units.time": "d"}


def fingerprint_of(work: Sweep) -> dict[str, str]:
    common = {".".join(keys): value for keys, value in flattened(work.source.data).items()}
    common |= work.shared | {"at": [getattr(time, "internal", time) for time in work.times]}
    return {key: digest(value) for key, value in common.items()}


def note(journal: Journal, member: Member, outcome: Outcome) -> None:
    entry = {key: getattr(outcome, key) for key in ("status", "outputs", "warnings", "files")}
    journal.add(_identity(member), entry)


def _identity(member: Member) -> str:
    """Names a run whatever its place in the sweep. A setting of None, which removes a key, counts."""
    return digest([[key, member.settings[key]] for key in sorted(member.settings, key=str)])


def finished(folder: Folder, work: Sweep) -> dict[int, Outcome]:
    """The stored runs. Rather than drop one, or keep one that is out of date, this refuses."""
    where, before = repr(str(folder.path)), folder.manifest.get("sweep")
    if not isinstance(before, dict):
        if folder.manifest["files"]:
            raise InputError("resume", f"{where} holds no sweep to go on with. Start again with --overwrite.")
        return {}
    if not (entries := read_journals(folder)):
        return {}
    units = {key: digest(unit) for key, unit in _DEFAULT_UNITS.items()}
    amended = amended_keys(folder, units | before, units | fingerprint_of(work))
    names = [_identity(member) for member in work.members]
    if lost := len(entries.keys() - set(names)):
        raise refusal(f"the values of {lost:,} of the complete runs in {where} are not in this sweep")
    done = {}
    for index, (member, name) in enumerate(zip(work.members, names, strict=True)):
        if name not in entries:
            continue
        try:
            done[index] = outcome = Outcome.from_json(entries[name])
        except (TypeError, ValueError, AttributeError, IndexError):
            continue  # a damaged entry, whose run is solved again
        read = outcome.files
        try:
            with warnings.catch_warnings(action="ignore"):
                work.describe(member, case := work.case(member), outcome)
        except InputError as error:
            raise refusal(f"run {index + 1} was complete, but now {str(error).rstrip('.')}") from None
        changed = [file for file in read | outcome.files if read.get(file) != outcome.files.get(file)]
        if (changed or amended) and FIRST_RELEASE in folder.manifest and case.until is not None:
            keys = [
                key for key, value, _ in case.inputs() if f"{value}".replace("inputs/", FILE, 1) in changed
            ]
            _check_amended(case, case.until, outcome, [*amended, *keys], f"run {index + 1} in {where}")
        elif changed or amended:
            raise refusal(f"{[*changed, *amended][0]} of run {index + 1} has changed since that run")
    return done


def _check_amended(case: Case, until: float, outcome: Outcome, keys: list[str], run: str) -> None:
    from mpi4py import MPI

    with quietly():
        model = case.make(MPI.COMM_SELF)
    check_meaning(case, model, Table(outcome.outputs | {"time": (until, TIME)}), keys, run)
