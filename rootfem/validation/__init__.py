"""The studies that check rootfem against the papers' tables and exact solutions."""

from rootfem.errors import SolverError, quietly
from rootfem.validation import columns, ground, pot, root_system, root_zone, single_root, tracy
from rootfem.validation.findings import Finding, Plot, Study, StudyResult

STUDIES = [
    *single_root.STUDIES,
    *tracy.STUDIES,
    *columns.STUDIES,
    *ground.STUDIES,
    *pot.STUDIES,
    *root_zone.STUDIES,
    *root_system.STUDIES,
]


def carry_out(study: Study, quick: bool) -> StudyResult:
    """A solver's failure is a finding like any other, so that it hides no other study."""
    outcome = StudyResult(study)
    try:
        with quietly():  # a study of convergence begins on meshes that are too coarse
            for found in study.run(quick):
                if isinstance(found, Plot):
                    outcome.plots.append(found)
                else:
                    outcome.findings.append(found)
    except SolverError as error:
        outcome.findings.append(Finding("the solver", "failed", "a solution", "-", False, str(error)))
    return outcome
