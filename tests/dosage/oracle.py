"""What FHIR Dosage elements mean, worked out from the specification with nothing of the product's."""

UNITS = {
    "mg": ("mg", "MG", "milligram"),
    "g": ("g", "GM", "Gram"),
    "ug": ("mcg", "ug", "µg"),
    "mL": ("mL", "ML", "cc"),
    "U": ("units", "UNIT", "U"),
    "meq": ("mEq", "MEQ"),
    "{tbl}": ("tablet", "TAB"),
    "mg/kg": ("mg/kg", "MG/KG"),
    "mg/m2": ("mg/m2", "mg/m²"),
}
RATES = {"mL/h": ("mL/h", "ml/hr"), "ug/kg/min": ("mcg/kg/min",), "U/h": ("units/hour", "U/h")}
TIMES = {"min": ("min", "minutes"), "h": ("h", "hr"), "d": ("d", "days"), "wk": ("wk", "week")}
ROUTES = {"26643006": ("PO", "Oral"), "47625008": ("IV", "Intravenous"), "34206005": ("SC", "subcut")}
FREQUENCIES = {
    "TID": {"frequency": 3, "period": 1, "periodUnit": "d"},
    "Q8H": {"frequency": 1, "period": 8, "periodUnit": "h"},
    "QOD": {"frequency": 1, "period": 2, "periodUnit": "d"},
    "weekly": {"frequency": 1, "period": 1, "periodUnit": "wk"},
    "once": {"count": 1},
}
_CODES = {
    word: code for table in (UNITS, RATES, TIMES, ROUTES) for code, words in table.items() for word in words
}


def meaning(instructions):
    """The stages in their order, each with the instructions that run together in it."""
    stages = sorted({step.get("sequence", 0) for step in instructions})
    return [[_facts(step) for step in instructions if step.get("sequence", 0) == stage] for stage in stages]


def _facts(step):
    entries = [e for e in step.get("doseAndRate", []) if "calculated" not in str(e.get("type"))]
    reason = step.get("asNeededCodeableConcept") or next(iter(step.get("asNeededFor", [])), None)
    limit, route = step.get("maxDosePerPeriod"), step.get("route")
    limit = limit[0] if isinstance(limit, list) else limit
    facts = {
        "doses": {_amount(e.get("doseQuantity") or e.get("doseRange")) for e in entries} - {None},
        "rates": {_amount(e.get("rateQuantity") or e.get("rateRange")) for e in entries} - {None},
        "route": route and (route["coding"][0]["code"] if "coding" in route else _CODES[route["text"]]),
        "as needed": bool(reason or step.get("asNeededBoolean") or step.get("asNeeded")),
        "reason": reason and reason["text"],
        "limit": limit and (_amount(limit["numerator"]), _amount(limit["denominator"])),
        "limit a dose": _amount(step.get("maxDosePerAdministration")),
        "limit for life": _amount(step.get("maxDosePerLifetime")),
        "timing": _timing(step.get("timing", {})),
    }
    return {name: fact for name, fact in facts.items() if fact}


def _amount(given):
    if not given:
        return None
    ends = [given.get("low"), given.get("high")] if {"low", "high"} & given.keys() else [given]
    return frozenset(
        end and (end.get("comparator"), end["value"], end.get("code") or _CODES.get(end.get("unit")))
        for end in ends
    )


def _timing(timing):
    """A set of statements, so that a code and a repeat which disagree mean what no one timing does."""
    code = FREQUENCIES.get(timing.get("code", {}).get("text"), {})
    return _statements(code) | _statements(timing.get("repeat", {}))


def _statements(repeat):
    repeat, said = dict(repeat), set()
    if "period" in repeat:
        unit, period, times = repeat.pop("periodUnit"), repeat.pop("period"), repeat.pop("frequency", 1)
        # An hour is 60 minutes, but a day on the ward is not any 24 hours.
        scale, unit = (60, "min") if unit == "h" else (1, unit)
        longest, most = repeat.pop("periodMax", period), repeat.pop("frequencyMax", times)
        said.add(("every", times, most, period * scale, longest * scale, unit))
    said.add(("for", _amount(repeat.pop("boundsDuration", None))))
    said |= {(name, frozenset(v) if isinstance(v, list) else v) for name, v in repeat.items()}
    return said - {("for", None)}
