"""What the page says, for each kind of result."""

import html
import re

import pytest

from fhir_orderset.result import Change, Gap
from fhir_orderset.review.charts import Axis
from fhir_orderset.review.page import render_page
from tests.review import results
from tests.review.results import admission, cohort, cohort_with_current, estimate, held_out, result


def words(made, variants=()):
    markup = re.sub(r"<(script|style)\b.*?</\1>", "", render_page(made, variants), flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def test_the_headline_is_the_held_out_saving_and_not_the_fitted_one():
    text = words(result())
    assert "Two draft order sets could cut ordering time by 18%" in text
    assert "about 14 seconds per stay, against having no order sets" in text
    assert "18.0% 15.0 to 21.0%" in text


def test_with_current_sets_the_headline_compares_best_use_with_best_use():
    text = words(result(cohort_with_current()))
    assert "could cut ordering time by 11%" in text
    assert re.search(r"Against current sets at best use [^%]* 11\.0%", text)
    assert re.search(r"Against current sets as used [^%]* 16\.0%", text)
    assert re.search(r"Current sets, as used [^%]* 75\.0 s", text)
    assert re.search(r"Current sets, at best use [^%]* 69\.0 s", text)


def test_nothing_is_called_as_used_where_orders_name_no_sets():
    found = cohort_with_current(revision=None, held_out=held_out(against_best_use=estimate(0.1)))
    found.current.as_used, found.current.as_used_intervals, found.current.audit_basis = None, [], "best_use"
    text = words(result(found))
    assert "compared at their best use only" in text
    assert not re.search(r"as (they were )?used", text)


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"held_out": held_out(-0.04)}, "are not expected to save ordering time"),
        ({"held_out": held_out(0.2, against_best_use=estimate(-0.02))}, "are not expected to save"),
        ({"held_out": held_out(0.02)}, "may save ordering time, but the evidence is weak"),
        ({"held_out": None, "held_out_saving": None}, "would have taken 23% less ordering time"),
        ({"sets": [], "notes": ["No set pays under this profile."]}, "No set pays under this profile."),
    ],
)
def test_a_saving_that_is_not_shown_is_not_promised(changes, headline):
    text = words(result(cohort(**changes)))
    assert headline in text
    assert "could cut" not in text


def test_a_result_with_no_cohort_says_why():
    assert "Every cohort is too small." in words(result(cohorts=[], notes=["Every cohort is too small."]))


def test_dropped_orders_are_given_in_plain_words():
    text = words(result())
    assert "1,200 of 2,000 orders were used" in text
    assert "700 placed outside the hours studied 100 entered in error" in text


def test_a_line_gives_its_dose_share_and_saving_and_says_what_is_left_to_set():
    text = words(result())
    assert "Albuterol 2.5 mg, Inhaled, Every 4 hours 80% (40) 70% 2.0 min" in text
    assert "Prednisolone dose, route and frequency to be set" in text
    assert "Mainly used \N{MINUS SIGN}2 to 6 h from admission" in text


def test_a_rerun_shows_its_difference_from_the_last_run():
    changes = [
        Change(item="urn:test|8640", display="Prednisolone", before="on", after="off"),
        Change(item="urn:test|oximetry", display="Pulse oximetry", before=None, after="on"),
        Change(item=None, display="an item that is now rare", before="on", after=None),
    ]
    found = cohort(withdrawn=["Discharge"], decisions_cost=120.0)
    found.sets[0] = admission(changes=changes)
    text = words(result(found, rerun=True))
    assert "1 new, 1 changed, 0 the same, 1 withdrawn" in text
    assert "Prednisolone Was pre-ticked" in text
    assert "Pulse oximetry New" in text
    assert "Removed since the last run: an item that is now rare" in text
    assert "No longer proposed Discharge" in text
    assert "They cost 1.2 s per stay" in text


def test_a_revision_shows_its_difference_from_the_current_set():
    text = words(result(cohort_with_current()))
    for edit in ("Ipratropium 1. Add", "Theophylline 2. Remove", "Oxygen 3. Change to pre-ticked"):
        assert edit in text
    assert "2 lines with no change" in text
    assert "against your sets at their best use" in text


def test_the_audit_names_findings_unmatched_lines_and_unused_sets():
    text = words(result(cohort_with_current()))
    assert "Pre-ticked, but mostly unticked Theophylline needed in 8% of openings" in text
    assert "Missing, and often searched for Ipratropium" in text
    assert "Call the registrar it names nothing orderable" in text
    assert "Never opened for these patients Croup pathway" in text


def test_a_bound_is_given_as_a_share_of_the_saving():
    text = words(result(cohort(bound=5900.0, gap=Gap(of_workload=0.017, of_saving=0.053))))
    assert "miss at most 5.3% of the possible saving" in text


def test_only_simulated_data_is_labelled_simulated():
    assert "Simulated data" in words(result(simulated=True))
    assert "simulated" not in words(result(cohort_with_current())).lower()


def test_no_small_count_of_people_appears_even_if_the_result_holds_one():
    made = results.with_small_counts()
    assert "fewer than 5 patients" in words(made)
    assert not re.search(r"\b3 (patient|time)|\(3\)|<td>3<|37%", render_page(made))
    made.min_patients = 3
    assert re.search(r"\b3 patients.*\(3\).*<td>3<", render_page(made), flags=re.DOTALL)


def test_the_document_of_a_revised_set_is_not_embedded():
    assert "kept out of the page" not in render_page(result(cohort_with_current()))


def test_the_same_result_gives_the_same_page():
    assert render_page(results.after_a_review()) == render_page(results.after_a_review())


@pytest.mark.parametrize("values", [[], [0.0], [0.15], [-0.031, 0.22], [-0.4, -0.1], [0.0004], [1234.5]])
def test_an_axis_holds_zero_and_every_value(values):
    axis = Axis.over(values)
    assert 0 in axis.ticks
    assert 2 <= len(axis.ticks) <= 8
    assert all(-1e-6 <= axis.at(value) <= 100 + 1e-6 for value in values)


@pytest.mark.parametrize(
    ("unseen", "headline"),
    [
        (estimate(0.12), "could cut ordering time by 12%"),
        (estimate(0.01), "may not save ordering time"),
        (None, "would have cut ordering time by"),
    ],
)
def test_with_edits_alone_the_headline_is_their_saving(unseen, headline):
    revision = cohort_with_current().revision.model_copy(update={"held_out": unseen})
    page = render_page(result(cohort_with_current(sets=[], revision=revision)))
    assert f"to your current sets {headline}" in page
    assert "No set was found" not in page
