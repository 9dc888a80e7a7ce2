"""A job's inputs, read through the adapters into a study."""

from collections.abc import Callable
from pathlib import Path

from fhir_orderset import plugins
from fhir_orderset.demand.options import DemandOptions
from fhir_orderset.demand.roles_file import read_roles, with_roles
from fhir_orderset.demand.study import Study, new_study
from fhir_orderset.errors import InputError
from fhir_orderset.formulary import load_formulary
from fhir_orderset.jobs.workspace import RESUME_FOLDER
from fhir_orderset.records import Extract
from fhir_orderset.settings import Settings, narrowed

Adjust = Callable[[Extract], Extract]


def read_study(source: str | Path, out: Path, settings: Settings, adjust: Adjust | None = None) -> Study:
    def read() -> Extract:
        adapter: plugins.Source = plugins.source_for(str(source))
        if settings.stays and not getattr(adapter, "joins_stays", False):
            raise InputError(
                "--stays joins a table of stays to tables of orders, and this source is not read as tables; "
                "leave it out. FHIR's stays come from its Encounters, chosen with --stay-class."
            )
        return adapter.read(str(source), settings, out / RESUME_FOLDER)

    return study_of(read, settings, adjust)


def study_of(read: Callable[[], Extract], settings: Settings, adjust: Adjust | None = None) -> Study:
    """The small inputs are read first, so that a fault in one shows before a long pull."""
    formulary = load_formulary(settings.formulary, settings.encoding)
    roles = read_roles(settings.roles, settings.encoding) if settings.roles else None
    value_sets = {
        rule.name: plugins.source_for(str(rule.value_set), plugins.ValueSetSource).read_value_set(
            str(rule.value_set)
        )
        for rule in settings.cohorts
        if rule.value_set
    }
    current = None
    if settings.current:
        current = plugins.source_for(settings.current, plugins.CurrentSource).read_current(
            settings.current, settings
        )
        if not current:
            raise InputError(f"{settings.current} holds no order set that is in use; check --current.")
    extract = read()
    extract.current = current or extract.current
    if roles:
        extract.clinicians = with_roles(extract.clinicians, roles, extract.notes)
    if (settings.plan or settings.revise) and not extract.current:
        flag = "--plan" if settings.plan else "--revise"
        raise InputError(
            f"{flag} needs current order sets and the source has none; give them with --current."
        )
    extract = adjust(extract) if adjust else extract
    return new_study(extract, narrowed(settings, DemandOptions), value_sets, formulary)
