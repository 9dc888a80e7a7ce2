"""Small results and PlanDefinitions, made to order."""

import json

from fhir_orderset.records import Concept, Dosage, dosage_from_cells, item_key
from fhir_orderset.result import (
    AuditedLine,
    AuditedSet,
    Cohort,
    CommonDosage,
    Cue,
    Current,
    Edit,
    Input,
    Interval,
    Line,
    Marker,
    ProposedSet,
    Result,
    RevisedSet,
    Revision,
    Terms,
    UnmatchedLine,
)
from fhir_orderset.settings import Settings
from orderset_fhir.plans import PlanDrafter, current_sets
from tests.shared_data import shared

LOCAL = "https://hospital.test/orders"


def line(code, on=True, system=LOCAL, **more):
    evidence = {"display": code.title(), "patients": 12, "share": 0.75, "saving": 41.5}
    return Line(item=item_key(system, code), code=code, system=system, on=on, **evidence | more)


def proposed(name, lines, **more):
    """`lines` may be a string with a letter for each item, in capitals where the line is on."""
    lines = [line(each.lower(), each.isupper()) if isinstance(each, str) else each for each in lines]
    on, off = ([each.item for each in lines if each.on is default] for default in (True, False))
    fields = {"title": f"Set {name}", "offered_in": [0, 1, 2, 3], "used_in": [0, 1, 3], "patients": 16}
    return ProposedSet(id=name, on=on, off=off, lines=lines, saving=300, **fields | more)


def cohort(*sets, name="all", **more):
    terms = Terms(**dict.fromkeys(Terms.model_fields, 0))
    usage = {"workload": 1, "terms": terms, "a_la_carte_orders": 0, "mean_set_size": 1, "demands": 9}
    spans = [(-4.45, 0), (0, 2), (2, 5), (5, 24)]
    intervals = [Interval(start=start, end=end, no_sets=2, **usage) for start, end in spans]
    figures = {"stays": 20, "patients": 20, "workload": 4, "no_sets": 8, "coefficients": {}}
    return Cohort(name=name, profile="seconds", sets=sets, intervals=intervals, **figures | more)


def result(*parts, job="orderset", **more):
    """Of cohorts, or of the sets of one cohort."""
    cohorts = parts if parts and isinstance(parts[0], Cohort) else [cohort(*parts)]
    read = Input(orders_read=90, orders_used=90, stays=20, patients=20, dropped={})
    options = {"method": "search", "max_sets": 10, "per_interval": False, "min_patients": 5, "seed": 0}
    return Result(job=job, input=read, cohorts=cohorts, **options | more)


def awkward_lines():
    """Every sort of item that a source can give."""
    oral = Concept("Oral", "http://snomed.info/sct", "26643006")
    saline = Concept("Saline", "http://www.nlm.nih.gov/research/umls/rxnorm", "9863")
    return [
        line("435", system=saline.system, display="Albuterol", dosage=Dosage("2.5 mg", oral, Concept("q4h"))),
        line("58410-2", False, "http://loinc.org", display="Blood count", kind="service", comment="Why?"),
        line("007", system=None, dosage=Dosage("1-2 TAB", Concept("PO/NG", None, "PO/NG"))),
        line(" two  spaces\tand a tab\u00a0", False, None, dosage=Dosage("1,000 units")),
        line("100% O2", system="HICL codes", patients=None, share=None),
        line("chest x-ray", system=None, display="Chest  X-ray", kind="service", coded=False),
        line("kcl+saline", system=None, coded=False, ingredients=[saline, Concept("KCl")]),
        line("a|b", False, None, display="<script>alert(1)</script> & \x00\x0b =SUM(A1) [x](y)"),
    ]


def dosed(code, *doses, **more):
    """A line with a choice of oral doses."""
    dosages = [dosage_from_cells(dose=dose, route="PO", frequency="Q6H PRN", reason="pain") for dose in doses]
    common = [CommonDosage(dosage=dosage, patients=9 - n, share=0.3) for n, dosage in enumerate(dosages)]
    return line(code, dosage=dosages[0], dosages=common, **more)


def laid_out(name="s", **more):
    """A set with sections, a choice of drugs, choices of dosages, flags, a cue and markers."""
    lines = [
        line("count", section="Laboratory", kind="service"),
        dosed("a", "1 g", "500 mg", "1-2 tab", section="Medications"),
        dosed("b", "5 mg", "10 mg", on=False, section="Medications", choice="Opioid", high_alert=True),
        line("c", False, section="Medications", choice="Opioid", flags=["no_dosage", "high_alert"]),
        line("d", section="Medications"),
    ]
    shares = {"patients": 9, "share": 0.8, "share_of_all": 0.1}
    markers = [
        Marker(by="service", concept=Concept("Surgery", code="SURG"), **shares),
        Marker(by="diagnosis", concept=Concept("Asthma", "http://snomed.info/sct", "195967001"), **shares),
        Marker(by="time", concept=Concept("on admission"), **shares),
    ]
    cue = Cue(items=[each.item for each in lines[:3]], at_least=2)
    return proposed(name, lines, **{"cue": cue, "markers": markers, "offered_in": [1, 2]} | more)


def revising(current, *edits, name="revision", never_ordered=(), **more):
    """A result with edits, each an action and a line, to a CurrentSet."""
    lines, unmatched = [], []
    for each in current.lines:
        fields = {"display": each.display, "on": each.on, "required": each.required, "choices": each.choices}
        key = next(iter(each.keys), None)
        if key and key not in never_ordered:
            lines.append(AuditedLine(item=key, code=key, **fields))
        else:
            unmatched.append(UnmatchedLine(key=key, reason="", **fields))
    names = {"id": current.id, "title": current.title, "version": current.version}
    audit = AuditedSet(**names, unused=False, lines=lines, unmatched=unmatched)
    ranked = [
        Edit(
            rank=rank,
            set=name,
            action=action,
            line=edited,
            places=[each.place for each in current.lines if edited.item in each.keys],
            saving=20.0,
        )
        for rank, (action, edited) in enumerate(edits, 1)
    ]
    revised = RevisedSet(id=name, title=current.title, predecessor=current.id, document=current.document)
    revision = Revision(workload=1, saving=1, edits=ranked, sets=[revised])
    return result(cohort(current=Current(sets=[audit]), revision=revision), **more)


def drafted(of, **settings):
    """The drafts by id, from the result as `result.json` holds it."""
    files = PlanDrafter().draft(Result.model_validate_json(of.model_dump_json()), Settings(**settings))
    return {name.removesuffix(".json"): json.loads(text) for name, text in files.items()}


def activated(draft, *others):
    """The current set that a draft becomes."""
    sets = current_sets([draft | {"status": "active"}, *others])
    return next(each for each in sets if each.id == draft["url"])


def order(code, /, **more):
    """An action on a definition that `plan` will contain."""
    return {"title": code, "definitionCanonical": f"#{code}", **more}


def group(*actions, **more):
    return {"action": list(actions), **more}


def activity(code, **more):
    product = {"coding": [{"system": LOCAL, "code": code}]}
    fields = {"id": code, "status": "active", "kind": "MedicationRequest", "productCodeableConcept": product}
    return {"resourceType": "ActivityDefinition", **fields | more}


def plan(name, /, *actions, **more):
    def codes(some):
        for action in some:
            if action.get("definitionCanonical") == f"#{action.get('title')}":
                yield action["title"]
            yield from codes(action.get("action", []))

    fields = {"id": name, "url": f"https://hospital.test/PlanDefinition/{name}", "version": "1.0"}
    fields |= {"status": "active", "contained": [activity(code) for code in dict.fromkeys(codes(actions))]}
    fields |= {"action": list(actions), **more}
    return {"resourceType": "PlanDefinition", **{key: value for key, value in fields.items() if value}}


def ticks(current):
    """The set's lines as the string that `proposed` takes."""
    codes = [(each.keys[0].removeprefix(f"{LOCAL}|"), each.on) for each in current.lines if each.keys]
    return "".join(code.upper() if on else code for code, on in codes)


def published(folder):
    files = sorted(shared(f"published-order-sets/{folder}").glob("*.json"))
    return [json.loads(path.read_text("utf-8")) for path in files]
