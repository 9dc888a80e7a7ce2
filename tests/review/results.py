"""Results written out in full, for the cases that a run on the simulated ward does not give."""

from fhir_orderset.records import Concept, Dosage
from fhir_orderset.result import (
    AuditedLine,
    AuditedSet,
    Cohort,
    Current,
    Decisions,
    Edit,
    Estimate,
    HeldOut,
    Input,
    Interval,
    Line,
    LineDecision,
    ProposedSet,
    Result,
    RevisedSet,
    Revision,
    SetDecision,
    Terms,
    UnmatchedLine,
)

EDGES = (-2, 0, 6, 24)
COEFFICIENTS = {"a_la_carte": 6.5}
NEBULISED = Dosage("2.5 mg", Concept("Inhaled"), Concept("Every 4 hours"))


def line(code, display=None, on=True, model=Line, **changes):
    fields = {"patients": 40, "share": 0.8, "share_of_openings": 0.7, "saving": 120.0, "switch_cost": 30.0}
    return model(
        item=f"urn:test|{code}",
        code=code,
        system="urn:test",
        display=display or code,
        on=on,
        **fields | changes,
    )


def proposed(id, title, lines, **changes):
    fields = {"offered_in": [0, 1, 2], "used_in": [0, 1], "patients": 50, "openings": 61, "saving": 900.0}
    return ProposedSet(
        id=id,
        title=title,
        lines=lines,
        on=[each.item for each in lines if each.on],
        off=[each.item for each in lines if not each.on],
        **fields | changes,
    )


def interval(index, workload=2000.0, **changes):
    parts = {"a_la_carte": 0.5, "open_set": 0.1, "confirm_on": 0.2, "tick": 0.1, "untick": 0.1}
    terms = dict.fromkeys(Terms.model_fields, 0.0) | {term: workload * part for term, part in parts.items()}
    fields = {
        "demands": 70,
        "no_sets": 2600.0,
        "a_la_carte_orders": round(workload / 13),
        "mean_set_size": 3.0,
    }
    return Interval(
        start=EDGES[index], end=EDGES[index + 1], workload=workload, terms=Terms(**terms), **fields | changes
    )


def intervals(workload=2000.0):
    return [interval(index, workload) for index in range(len(EDGES) - 1)]


def estimate(saving, spread=0.03):
    return Estimate(saving=saving, low=saving - spread, high=saving + spread)


def held_out(saving=0.18, **changes):
    return HeldOut(how="folds", against_no_sets=estimate(saving), by_burst=estimate(saving / 2), **changes)


def admission(**changes):
    lines = [
        line("00745", "Albuterol", dosage=NEBULISED),
        line("8640", "Prednisolone", on=False),
        line("oximetry", "Pulse oximetry", kind="service"),
    ]
    return proposed("admission", "Admission", **{"lines": lines} | changes)


def cohort(**changes):
    night = [line("161", "Paracetamol"), line("diet", "Regular diet", kind="service", on=False)]
    fields = {
        "name": "all",
        "stays": 100,
        "patients": 90,
        "profile": "seconds",
        "coefficients": COEFFICIENTS,
        "workload": 6000.0,
        "no_sets": 7800.0,
        "held_out_saving": 0.18,
        "held_out": held_out(),
        "sets": [admission(), proposed("night", "First night", night, used_in=[2])],
        "intervals": intervals(),
    }
    return Cohort(**fields | changes)


def cohort_with_current(**changes):
    stale = line(
        "theo",
        "Theophylline",
        model=AuditedLine,
        patients=6,
        share=0.1,
        share_of_openings=0.08,
        findings=["mostly_unticked"],
    )
    oxygen = line("o2", "Oxygen", on=False, model=AuditedLine, kind="service", findings=["mostly_ticked"])
    kept = line("00745", "Albuterol", model=AuditedLine, required=True)
    missing = line("7213", "Ipratropium")
    asthma = AuditedSet(
        id="urn:sets/asthma",
        title="Asthma pathway",
        unused=False,
        patients=60,
        openings=66,
        used_in=[1],
        lines=[stale, oxygen, kept],
        searched_beside=[missing],
        unmatched=[UnmatchedLine(display="Call the registrar", reason="it names nothing orderable")],
    )
    croup = AuditedSet(id="urn:sets/croup", title="Croup pathway", unused=True, lines=[kept])
    revision = Revision(
        workload=7000.0,
        saving=500.0,
        held_out=estimate(0.06),
        sets=[
            RevisedSet(
                id="asthma-2",
                title="Asthma pathway",
                predecessor=asthma.id,
                document={"author": "kept out of the page"},
            )
        ],
        edits=[
            Edit(rank=1, set="asthma-2", action="add", line=missing, saving=250.0),
            Edit(rank=2, set="asthma-2", action="remove", line=stale, saving=150.0),
            Edit(
                rank=3,
                set="asthma-2",
                action="default",
                line=oxygen.model_copy(update={"on": True}),
                saving=100.0,
            ),
        ],
    )
    current = Current(
        as_used=7500.0,
        best_use=6900.0,
        as_used_intervals=intervals(2500.0),
        best_use_intervals=intervals(2300.0),
        audit_basis="as_used",
        sets=[asthma, croup],
    )
    tested = held_out(against_best_use=estimate(0.11), against_as_used=estimate(0.16))
    return cohort(**{"current": current, "revision": revision, "held_out": tested} | changes)


def result(*cohorts, **changes):
    dropped = {"outside_intervals": 700, "entered_in_error": 100}
    fields = {
        "job": "ward",
        "method": "search",
        "max_sets": 10,
        "per_interval": False,
        "min_patients": 5,
        "seed": 0,
        "input": Input(orders_read=2000, orders_used=1200, stays=100, patients=90, dropped=dropped),
        "cohorts": list(cohorts) or [cohort()],
    }
    return Result(**fields | changes)


def variants():
    """K-means under the main profile, and both methods under clicks."""

    def variant(profile, method, title):
        sets = [proposed(f"{method}-1", title, [line("161", "Paracetamol")], used_in=[1])]
        found = cohort_with_current(
            profile=profile, sets=sets, held_out=None, held_out_saving=None, revision=None
        )
        return result(
            found, method=method, per_interval=method == "kmeans", max_sets=5 if method == "kmeans" else 10
        )

    return [
        variant("seconds", "kmeans", "Centroid in seconds"),
        variant("clicks", "kmeans", "Centroid in clicks"),
        variant("clicks", "search", "Fewest clicks"),
    ]


def verdicts(decisions):
    """{(set id, code): verdict}"""
    return {
        (each.id, line.item.removeprefix("urn:test|")): line.verdict
        for each in decisions.sets
        for line in each.lines
    }


def after_a_review():
    """A rerun that honoured the rejection of one line, and of a whole set."""
    ibuprofen = LineDecision(
        item="urn:test|5640", verdict="reject", comment="Not in asthma", display="Ibuprofen"
    )
    codeine = LineDecision(item="urn:test|2670", verdict="reject", display="Codeine")
    earlier = [
        SetDecision(
            id="from-another-job",
            cohort="all",
            on=[*admission().on, ibuprofen.item],
            off=admission().off,
            lines=[ibuprofen, LineDecision(item="urn:test|00745", verdict="accept")],
        ),
        SetDecision(id="pain", cohort="all", on=[codeine.item], display="Pain", lines=[codeine]),
    ]
    return result(cohort(decisions_cost=120.0), decisions=Decisions(sets=earlier))


HOSTILE = [
    "</script><script>console.error('ran')</script>",
    "<img src=https://example.invalid/x onerror=console.error('ran')>",
    '=HYPERLINK("https://example.invalid","x")',
    "\"'><!--{{ 7 * 7 }}",
    "+1 @A1 #N/A",
    "bell\x07 nul\x00 end\r",
    "__proto__",
]


def hostile():
    """Every name that comes from the data holds markup, a formula or a control character."""
    lines = [line(name, dosage=Dosage(name, Concept(name))) for name in HOSTILE]
    found = cohort_with_current(
        name=HOSTILE[0] + HOSTILE[5],
        sets=[proposed("odd", HOSTILE[1], lines)],
        notes=HOSTILE,
        withdrawn=HOSTILE,
    )
    found.current.sets[0].title = found.revision.sets[0].title = HOSTILE[2]
    made = result(found, notes=HOSTILE)
    made.input.dropped[HOSTILE[1]] = 9
    return made


def with_small_counts():
    """Each count of people is 3, which the rule forbids, and each share made from one is 37%."""
    rare = {"patients": 3, "share": 0.37, "share_of_openings": 0.37}
    found = cohort_with_current(
        sets=[admission(lines=[line("rare", **rare)], patients=3, openings=3)],
        intervals=[
            interval(0, demands=3, a_la_carte_orders=3),
            interval(1, a_la_carte_orders=3),
            interval(2),
        ],
    )
    audited = found.current.sets[0]
    found.current.sets.append(audited.model_copy(update={"id": "rare", "patients": 3, "openings": 3}))
    audited.lines = [
        line(
            "theo",
            model=AuditedLine,
            a_la_carte_patients=3,
            findings=["seldom_used", "ordered_a_la_carte"],
            **rare,
        )
    ]
    audited.searched_beside = [line("beside", **rare)]
    found.revision.edits = [found.revision.edits[1].model_copy(update={"line": audited.lines[0]})]
    return result(found, input=Input(orders_read=1200, orders_used=1200, stays=100, patients=90, dropped={}))
