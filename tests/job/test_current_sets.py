import pytest

import fhir_orderset
from fhir_orderset import InputError, Settings
from fhir_orderset.plugins import ward_writer
from fhir_orderset.ward import simulate
from tests.command import current_sets, order, orders, table
from tests.shared_data import shared


def test_both_workloads_of_a_case_counted_on_paper(run, tmp_path):
    """A is {a, b, c on; d off} and B is {b, e on}.

    As used, under `seconds`:
    stay 1 opens A, keeps a and b, unticks c, ticks d:               6.5 + 2 x 1.35 + 2.65 + 2.65      = 14.5
    stay 2 opens A, keeps a, unticks b and c, leaves d, searches b:  6.5 + 1.35 + 2 x 2.65 + 1.35 + 6.5 = 21
    stay 3 opens A and B, keeps a, b, c and e, removes a second b,
           leaves d, searches z although it names B:                 13 + 4 x 1.35 + 2.65 + 1.35 + 6.5 = 28.9
    stay 4 searches b and e:                                                                             13
    At best use stay 1 is the same, stay 2 opens B for nothing or A for 13.2 and so searches (13),
    stay 3 opens A alone (6.5 + 3 x 1.35 + 1.35 + 2 x 6.5 = 24.9), and stay 4 opens B (9.2).
    """
    rows = [
        *orders([1], "abd", order_set="A"),
        *(order(2, "a", order_set="A"), order(2, "b")),
        *(orders([3], "abc", order_set="A") + orders([3], "ez", order_set="B")),
        *orders([4], "be"),
    ]
    current = current_sets(tmp_path / "sets.csv", A=("abc", "d"), B=("be", ""))
    report = run(rows, current=current, min_patients=1).cohorts[0].current
    assert (report.as_used, report.best_use) == (77.4, 61.6)
    assert dict(report.as_used_intervals[3].terms) == {
        "a_la_carte": 26, "open_set": 26, "untick": 7.95, "duplicate": 2.65,
        "confirm_on": 9.45, "confirm_off": 2.7, "tick": 2.65,
    }  # fmt: skip


def test_where_orders_name_no_set_there_is_only_best_use_and_a_note(run, tmp_path):
    cohort = run(orders(range(6), "ab"), current=current_sets(tmp_path / "s.csv", A=("ab", ""))).cohorts[0]
    assert (cohort.current.as_used, cohort.current.best_use) == (None, 55.2)
    assert any("best use alone" in note for note in cohort.notes)


def test_the_audit_names_each_kind_of_fault(run, tmp_path):
    rows = orders(range(20), ["kept", "ticked"], order_set="A") + orders(range(12), ["beside", "bypassed"])
    rows += orders(range(2), ["rare"])
    current = current_sets(
        tmp_path / "s.csv", A=(["kept", "stale"], ["ticked", "bypassed"]), B=(["kept"], [])
    )
    used, unused = run(rows, current=current).cohorts[0].current.sets
    assert {line.item: line.findings for line in used.lines} == {
        "kept": [],
        "stale": ["seldom_used", "mostly_unticked"],
        "ticked": ["mostly_ticked"],
        "bypassed": ["ordered_a_la_carte"],
    }
    assert [line.item for line in used.searched_beside] == ["beside"]
    assert [line.key for line in used.unmatched] == ["stale"]
    assert (used.openings, used.unused, unused.title, unused.unused) == (20, False, "B", True)


def test_the_faults_planted_in_the_ward_are_the_top_edits(tmp_path):
    ward = simulate()
    source = ward_writer("fhir")(ward, tmp_path / "ward")
    cohort = fhir_orderset.run(source, tmp_path / "out", Settings(revise=3, sets=0)).cohorts[0]
    revision, predecessor = cohort.revision, {s.id: s.predecessor for s in cohort.revision.sets}
    found = {(predecessor[edit.set], edit.line.item, edit.action) for edit in revision.edits}
    assert found == {(fault.set, fault.item, fault.action) for fault in ward.faults}
    assert sum(edit.saving for edit in revision.edits) == pytest.approx(
        cohort.current.best_use - revision.workload
    )
    assert revision.held_out.low > 0
    assert len(list((tmp_path / "out" / "drafts").iterdir())) == 3


def edits(run, tmp_path, lines, **options):
    """The edits to a set of x, y and z and these lines, where everyone needs a, b, x, y and z."""
    rows = [{"order_set": "A", "code": code, "default": "on"} for code in "xyz"]
    current = str(table(tmp_path / "s.csv", rows + [{"order_set": "A"} | line for line in lines]))
    revision = run(orders(range(6), "abxyz"), current=current, revise=9, **options).cohorts[0].revision
    return {(edit.action, edit.line.item, edit.line.on) for edit in revision.edits}


def test_a_required_line_is_never_removed(run, tmp_path):
    lines = [{"code": "must", "default": "on", "required": "yes"}, {"code": "stale", "default": "on"}]
    assert edits(run, tmp_path, lines) == {("remove", "stale", True), ("add", "a", True), ("add", "b", True)}


def test_a_one_choice_group_never_gets_two_on_lines(run, tmp_path):
    lines = [{"code": code, "default": "off", "choice": "either"} for code in "ab"]
    assert edits(run, tmp_path, lines) == {("default", "a", True)}


def test_edits_keep_to_the_guard_rails(run, tmp_path):
    assert edits(run, tmp_path, [], rules={"never_on": "a", "exclude": "b"}) == {("add", "a", False)}
    assert len(edits(run, tmp_path, [], rules={"max_lines": 4})) == 1


def test_revising_with_no_current_sets_is_refused(run):
    with pytest.raises(InputError, match="--current"):
        run(orders(range(6), "ab"), revise=1)


def test_published_order_sets_are_read_and_their_unmatched_lines_listed(run):
    result = run(orders(range(6), "ab"), current=str(shared("published-order-sets/hl7-r4")))
    audited = result.cohorts[0].current.sets
    assert audited
    assert all(one.unused and one.unmatched for one in audited)
    assert any("could not be matched" in note for note in result.notes)
