import pytest
from fhir.resources.plandefinition import PlanDefinition as PlanR5

from fhir_orderset.errors import InputError, ServerError
from orderset_fhir.plans import current_sets
from orderset_fhir.publishing import read_back
from tests.plans.results import awkward_lines, cohort, line, order, plan, proposed, result, revising
from tests.publishing.faulty import outcome, running
from tests.publishing.weeks import publish


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(read_back, "WAITS", (0, 0, 0))
    with running() as faulty:
        yield faulty


def test_an_r5_server_gets_r5_whatever_the_files_are(server):
    server.release = "5.0.0"
    publish(server.base, {"a": awkward_lines()}, fhir_version="R4")
    PlanR5.model_validate(server.plans["a"])
    assert any(
        "item" in part for each in server.plans["a"]["contained"] for part in each.get("ingredient", [])
    )


def test_a_server_of_an_older_release_is_refused(server):
    server.release = "3.0.2"
    with pytest.raises(InputError, match="expected R4, R4B or R5"):
        publish(server.base, {"a": "AB"})


def test_a_dry_run_only_reads_and_foretells_the_real_one(server):
    publish(server.base, {"a": "ABC", "b": "DEF", "c": "GHI"})
    server.requests.clear()
    week = {"a": "ABC", "x": "DEFj", "y": "KL"}
    foretold = publish(server.base, week, dry_run=True)
    assert {method for method, _, _ in server.requests} == {"GET"}
    assert foretold == {"a": "unchanged", "b": "updated", "y": "created", "c": "retired"}
    assert publish(server.base, week) == foretold


def test_the_target_has_its_own_credentials(server):
    publish(server.base, {"a": "AB"}, source={"token": "for-reading"}, target={"token": "for-writing"})
    assert {headers["Authorization"] for _, _, headers in server.requests} == {"Bearer for-writing"}


@pytest.mark.parametrize("other", ["icu", "Ward", "ward ", "ward 2"])
def test_jobs_keep_apart_on_a_server_that_ignores_the_search(server, other):
    publish(server.base, {"a": "ABC", "b": "DEF"}, job="ward")
    theirs = server.plans
    assert publish(server.base, {"x": "ABC", "b": "DEFG"}, job=other) == {"x": "created", "b": "left alone"}
    assert publish(server.base, {}, job=other) == {"x": "retired"}
    assert theirs.items() <= server.plans.items()


def test_a_set_continues_only_a_draft_of_its_own_cohort(server):
    publish(server.base, result(cohort(proposed("a", "ABC"), name="asthma")))
    assert publish(server.base, result(cohort(proposed("b", "ABC"), name="sepsis"))) == {
        "b": "created",
        "a": "retired",
    }


def test_sets_that_have_become_alike_do_not_swap_drafts_on_a_rerun(server):
    publish(server.base, {"a": "ABCX", "b": "ABC"})
    week = {"x": "ABCD", "y": "ABCd"}
    assert publish(server.base, week) == {"a": "updated", "b": "updated"}
    assert publish(server.base, week) == {"a": "unchanged", "b": "unchanged"}


def test_a_persons_copy_of_a_draft_does_not_take_its_place(server):
    publish(server.base, {"b": "ABC"})
    server.edit("b", id="a-copy")
    assert publish(server.base, {"x": "ABCD"}) == {"b": "updated", "a-copy": "left alone"}


@pytest.mark.parametrize("fault", [400, None])
def test_drafts_are_found_where_the_search_by_tag_is_refused_or_lags(server, fault):
    publish(server.base, {"a": "ABC"})
    answer = (400, outcome("unknown")) if fault else (200, {"resourceType": "Bundle", "total": 0})
    server.fault = lambda method, path, serve: answer if "_tag" in path else serve()
    assert publish(server.base, {"x": "ABCD"}) == {"a": "updated"}


@pytest.mark.parametrize("status", [409, 412])
@pytest.mark.parametrize(("week", "action"), [({"a": "ABC"}, "updated"), ({}, "retired")])
def test_an_edit_between_our_read_and_our_write_wins(server, status, week, action):
    publish(server.base, {"a": "AB"})
    assert publish(server.base, week, dry_run=True) == {"a": action}

    def race(serve):
        server.edit("a", title="Mine")
        return status if serve()[0] == 412 else 200, outcome("stale")

    server.on_next_write(race)
    assert publish(server.base, week) == {"a": "left alone"}
    assert (server.plans["a"]["title"], server.statuses) == ("Mine", {"a": "draft"})


def test_a_conflict_that_is_no_edit_is_written_again_and_a_new_tag_is_kept(server):
    publish(server.base, {"a": "AB"})
    meta = {"tag": [*server.plans["a"]["meta"]["tag"], {"code": "seen"}]}
    server.on_next_write(lambda serve: server.edit("a", meta=meta) or serve())
    assert publish(server.base, {"a": "ABC"}) == {"a": "updated"}
    assert (len(server.plans["a"]["action"]), server.plans["a"]["meta"]["tag"]) == (3, meta["tag"])


def test_endless_conflicts_are_a_failure(server):
    server.fault = lambda method, _, serve: (409, outcome("busy")) if method == "PUT" else serve()
    with pytest.raises(ServerError, match="PlanDefinition/a met a conflict on each of 3 writes"):
        publish(server.base, {"a": "AB"})


@pytest.mark.parametrize("answer", [None, (504, {})])
@pytest.mark.parametrize("lands", [True, False])
def test_a_write_whose_answer_is_lost_is_made_once(server, answer, lands):
    for count, (week, action) in enumerate(
        [({"a": "AB"}, "created"), ({"a": "ABC"}, "updated"), ({}, "retired")]
    ):
        server.on_next_write(lambda serve: (lands and serve(), answer)[1])
        assert publish(server.base, week) == {"a": action}
        assert len(server.history) == count + 1


def test_an_edit_made_while_a_lost_answer_is_awaited_survives_the_retry(server):
    server.on_next_write(lambda serve: serve() and server.edit("a", title="Mine"))
    assert publish(server.base, {"a": "AB"}) == {"a": "left alone"}
    assert server.plans["a"]["title"] == "Mine"


def test_an_edit_just_after_our_write_is_not_taken_for_damage(server):
    server.on_next_write(lambda serve: (serve(), server.edit("a", title="Mine"))[0])
    assert publish(server.base, {"a": "AB"}) == {"a": "created"}
    assert publish(server.base, {"a": "ABC"}) == {"a": "left alone"}
    assert (server.plans["a"]["title"], server.statuses) == ("Mine", {"a": "draft"})


@pytest.mark.parametrize(
    ("alter", "writes"),
    [
        (
            lambda p: (
                p | {"contained": p["contained"][::-1], "extension": p["extension"][::-1], "date": "2026"}
            ),
            1,
        ),
        (lambda p: p | {"publisher": "The hospital"}, 2),
        (lambda p: p | {"text": {"status": "generated", "div": "<div>Regenerated</div>"}}, 2),
    ],
)
def test_a_servers_own_changes_are_not_taken_for_a_persons(server, alter, writes):
    server.alter = alter
    assert publish(server.base, {"a": "AB"}) == {"a": "created"}
    assert publish(server.base, {"a": "AB"}) == {"a": "unchanged"}
    assert len(server.history) == writes
    assert publish(server.base, {"a": "ABC"}) == {"a": "updated"}
    assert publish(server.base, {}) == {"a": "retired"}


def test_a_draft_that_the_server_damages_fails_every_run_until_the_server_is_mended(server):
    server.alter = lambda stored: {key: value for key, value in stored.items() if key != "contained"}
    for _ in range(2):
        with pytest.raises(ServerError, match="its contained changed or missing"):
            publish(server.base, {"a": "AB"})
        assert server.statuses == {"a": "retired"}
    server.alter = lambda stored: stored
    assert publish(server.base, {"a": "AB"}) == {"a": "updated"}


def test_a_write_that_the_server_only_claims_is_a_failure(server):
    server.on_next_write(lambda serve: (201, {}))
    with pytest.raises(ServerError, match="not there when read back"):
        publish(server.base, {"a": "AB"})


def test_an_invalid_draft_is_not_written_and_holds_back_only_the_retiring(server):
    publish(server.base, {"old": "XY"})
    server.issues = lambda draft: ["Unknown code"] if draft["id"] == "a" else []
    with pytest.raises(ServerError, match=r'PlanDefinition/a fails .*"Unknown code".*1 of 2 drafts'):
        publish(server.base, {"a": "AB", "b": "CD"})
    assert server.statuses == {"old": "draft", "b": "draft"}


def test_a_revision_is_held_to_be_no_worse_than_its_predecessor(server):
    revision = revising(current_sets([plan("p", order("a"))])[0], ("add", line("b")))
    server.issues = lambda draft: ["Fault"] * len(draft["action"])
    with pytest.raises(ServerError, match="Fault"):
        publish(server.base, revision)
    server.issues = lambda draft: ["Fault"]
    assert publish(server.base, revision) == {"revision": "created"}


def test_a_server_with_no_validator_and_no_history_is_still_published_to(server):
    server.fault = lambda _, path, serve: (404, {}) if "$" in path or "_history" in path else serve()
    assert publish(server.base, {"a": "AB"}) == {"a": "created"}


@pytest.mark.parametrize(
    ("status", "error", "words"),
    [(403, InputError, "scopes"), (405, InputError, "ids that we choose"), (422, ServerError, "No room")],
)
def test_a_refused_write_says_why(server, status, error, words):
    server.on_next_write(lambda serve: (status, outcome("No room")))
    with pytest.raises(error, match=words):
        publish(server.base, {"a": "AB"})


def test_a_draft_of_a_newer_format_stops_the_run_before_any_write(server):
    publish(server.base, {"a": "AB"})
    extensions = server.plans["a"]["extension"]
    extensions[-1]["extension"][0]["valueInteger"] = 2
    server.edit("a", extension=extensions)
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        publish(server.base, {"b": "CD"})
    assert len(server.history) == 2
