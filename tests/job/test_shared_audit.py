"""The rows of a comparison share their work on the current sets, but only where their costs agree."""

import fhir_orderset
from fhir_orderset.proposal import cohort_case
from tests.command import current_sets, orders, table


def test_the_current_sets_are_audited_once_for_each_profile_and_cost_what_they_do_in_a_run(
    run, tmp_path, monkeypatch
):
    rows = orders(range(8), "abcd") + orders(range(8, 16), "axyz")
    current = current_sets(tmp_path / "sets.csv", Old=("abcq", "x"))
    alone = {
        name: run(rows, workload=name, current=current).cohorts[0].cued.current
        for name in ("seconds", "clicks")
    }
    audits, audit = [], cohort_case.audit
    monkeypatch.setattr(cohort_case, "audit", lambda *given: audits.append(given) or audit(*given))
    comparison = fhir_orderset.compare(
        table(tmp_path / "orders.csv", rows),
        tmp_path / "compared",
        fhir_orderset.load_settings(current=current),
        workloads=list(alone),
        methods=["search"],
        set_counts=[1, 2],
    )
    assert (len(comparison.rows), len(audits)) == (5, 2)
    assert {(row.profile, row.cued.current) for row in comparison.rows} == set(alone.items())
    assert alone["seconds"] != alone["clicks"]
