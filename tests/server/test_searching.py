"""How real servers search, one behaviour at a time: each gives the files' result or a clear failure."""

import time
from dataclasses import replace
from email.utils import formatdate

import pytest

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.settings import Settings
from orderset_fhir.server import ServerSource
from orderset_fhir.ward import GROUP
from tests.server.extracts import content, from_files
from tests.server.faulty import Reply, outcome

ORDERS = "MedicationRequest"


def first_page(request):
    return request.is_page(ORDERS, later=False)


def later_page(request):
    return request.is_page(ORDERS, later=True)


def edited(**changes):
    """Changes the elements of a sound Bundle, each by a function of its old value."""
    return lambda reply: Reply(reply.body | {k: change(reply.body.get(k)) for k, change in changes.items()})


@pytest.mark.parametrize("way", ["search", "patients", "export"])
def test_a_sound_server_gives_what_the_files_give(pull, expected, way):
    extract = pull(pull=way, group=GROUP)
    assert content(extract) == expected
    assert extract.simulated
    assert len(expected["orders"]) > 300
    assert expected["current"]


@pytest.mark.parametrize("way", ["search", "patients", "export"])
def test_filters_that_the_server_ignores_are_applied_locally(server, pull, small_ward, tmp_path, way):
    server.ignored = set(server.parameters)
    server.resources.append(server.of("PlanDefinition")[0] | {"id": "d", "url": "urn:d", "status": "draft"})
    chosen = {f"Patient/{patient['id']}" for patient in server.of("Patient")[:3]}
    (tmp_path / "patients.txt").write_text("\n".join(chosen))
    theirs = [each for each in small_ward if "subject" not in each or each["subject"]["reference"] in chosen]
    assert content(pull(pull=way, patients=tmp_path / "patients.txt")) == content(from_files(theirs))


def needs_patient(request):
    if request.path in (ORDERS, "ServiceRequest") and "patient" not in request.query:
        return Reply(outcome("A patient is required"), 400)
    return None


def test_a_server_that_needs_a_patient_is_searched_from_the_group(server, pull, expected):
    server.fault, server.exports, server.parameters = needs_patient, [], {"patient"}
    assert content(pull(group=GROUP, since="2000-01-01")) == expected
    assert not any("authoredon" in request.query for request in server.requests)


def test_a_server_that_needs_a_patient_is_exported_where_it_can_be(server, pull, expected):
    server.fault = needs_patient
    assert content(pull()) == expected
    assert len(server.jobs) == 1


@pytest.mark.parametrize("way", ["auto", "search"])
def test_a_server_that_needs_a_patient_asks_for_a_group_or_a_list(server, pull, way):
    server.fault, server.exports = needs_patient, []
    with pytest.raises(InputError, match=r"A patient is required.*--group or --patients"):
        pull(pull=way)


def test_each_type_is_narrowed_by_its_own_date_parameter(server, pull):
    pull(since="2001-02-10", until="2001-02-19", intervals=(-2, 0, 100))
    span = ["ge2001-02-07T22:00:00Z", "lt2001-02-26T04:00:00Z"]
    for kind, name in {ORDERS: "authoredon", "ServiceRequest": "authored", "Encounter": "date"}.items():
        assert next(r for r in server.requests if r.is_page(kind)).query[name] == span


def test_a_parameter_that_is_listed_and_then_refused_is_left_out(server, pull, expected):
    server.fail(lambda r: {"authoredon", "_count"} & r.query.keys(), Reply(outcome("Unknown"), 400), 99)
    assert content(pull(since="2000-01-01")) == expected


@pytest.mark.parametrize("included", [0, 3, 999])
def test_medications_that_an_include_lacks_are_read_by_id(server, pull, expected, included):
    server.parameters.remove("_id")
    named = sorted(
        {o["medicationReference"]["reference"] for o in server.of(ORDERS) if "medicationReference" in o}
    )
    withheld = set(named[included:])

    def without(entries):
        return [each for each in entries if f"Medication/{each['resource']['id']}" not in withheld]

    server.fail(lambda request: request.is_page(ORDERS), edited(entry=without), 99)
    assert content(pull()) == expected
    read = {request.path for request in server.requests if request.path.startswith("Medication/")}
    assert read == withheld | {"Medication/salt", "Medication/water"}


def test_a_medication_that_is_gone_is_noted_and_its_order_still_counted(server, pull, expected):
    server.resources = [each for each in server.resources if each["id"] != "mixture"]
    extract = pull()
    assert "The server would not give 1 of the Medication resources that others point to." in extract.notes
    assert extract.orders_read == expected["counts"][0]


def test_being_forbidden_every_medication_is_a_failure(server, pull):
    server.fail(lambda r: r.path.partition("/")[0] == "Medication", Reply(status=403), 999)
    with pytest.raises(InputError, match="read access to Medication"):
        pull()


def test_a_warning_among_the_entries_is_passed_on_without_its_ids(server, pull, expected):
    warning = outcome("Results for Patient/abc may be incomplete", "warning")
    nothing = outcome("Resource request returns no results.", "warning")
    server.fail(first_page, edited(entry=lambda old: [{"resource": warning}, *old, {"resource": nothing}]))
    extract = pull()
    assert content(extract) == expected
    assert [note for note in extract.notes if "server" in note] == [
        f"The server warned that the search for {ORDERS} may be incomplete: "
        '"Results for Patient/*** may be incomplete"'
    ]


def test_an_error_among_the_entries_fails_unless_the_user_accepts_part_of_the_data(server, pull):
    server.fail(first_page, edited(entry=lambda old: [*old, {"resource": outcome("A shard is down")}]), 2)
    with pytest.raises(ServerError, match=r"A shard is down.*allow_incomplete"):
        pull()
    assert any("the data is incomplete" in note for note in pull(source={"allow_incomplete": True}).notes)


@pytest.mark.parametrize(
    "start",
    [
        ORDERS,
        "",
        f"/fhir/{ORDERS}",
        f"http://fhir.internal.invalid:8080/fhir/{ORDERS}",
        f"//fhir.internal.invalid/fhir/{ORDERS}",
        f"https://127.0.0.1:{{port}}:{{port}}/fhir/{ORDERS}",
        f"{{other}}/{ORDERS}",
    ],
)
def test_a_next_link_is_followed_on_the_configured_server_with_its_query_intact(
    server, serve, pull, expected, start
):
    other, cursor = serve(), "&cursor=a%2Fb%7E+c%20d=="
    start = start.format(port=server.origin.rpartition(":")[2], other=other.url)

    def moved(links):
        return [link | {"url": f"{start}?{link['url'].partition('?')[2]}{cursor}"} for link in links]

    server.fail(first_page, edited(link=moved))
    assert content(pull(source={"token": "s3cret"})) == expected
    assert next(filter(later_page, server.requests)).target.endswith(cursor)
    assert not other.requests


def test_an_expired_cursor_restarts_that_search_alone(server, pull, expected):
    server.fail(later_page, Reply(outcome("Search has expired"), 410), 2)
    assert content(pull()) == expected
    assert sum(map(first_page, server.requests)) == 3
    assert sum(request.is_page("Encounter") for request in server.requests) == 1


def test_a_cursor_that_always_expires_is_a_server_fault(server, pull):
    server.fail(later_page, Reply(outcome("Search has expired"), 410), 99)
    with pytest.raises(ServerError, match=r"cut short.*410"):
        pull()


def test_repeated_entries_and_an_empty_last_page_change_nothing(server, pull, expected):
    beyond = [{"relation": "next", "url": f"{server.url}/{ORDERS}?offset=9999"}]

    def fault(request):
        if request.is_page(ORDERS) and request.query.get("offset") != ["9999"]:
            return edited(entry=lambda old: old + old[:5], link=lambda old: old or beyond)(
                server.behave(request)
            )
        return None

    server.fault = fault
    assert content(pull()) == expected


def test_pages_that_go_round_in_a_circle_are_a_server_fault(server, pull):
    circle = [{"relation": "next", "url": f"{server.url}/{ORDERS}?offset=50"}]
    server.fail(later_page, edited(link=lambda _: circle), 99)
    with pytest.raises(ServerError, match="circle"):
        pull()


@pytest.mark.parametrize(
    ("page", "ending"),
    [(first_page, edited(link=lambda _: [])), (later_page, Reply(outcome("Offset exceeds maximum"), 400))],
)
def test_a_search_that_stops_early_is_tried_again_sorted(server, pull, expected, page, ending):
    server.fail(lambda r: page(r) and "_sort" not in r.query, ending, 99)
    assert content(pull()) == expected
    assert any(request.query.get("_sort") == ["_lastUpdated"] for request in server.requests)


def test_a_search_that_stops_early_however_sorted_fails(server, pull):
    server.fail(first_page, edited(link=lambda _: []), 99)
    with pytest.raises(ServerError, match=f"cut short .50 of {len(server.of(ORDERS))} results"):
        pull()


def test_exactly_ten_thousand_results_with_no_count_are_taken_as_cut_short(server, pull):
    entries = [{"resource": {"resourceType": ORDERS, "id": f"o{number}"}} for number in range(10_000)]
    server.fail(lambda r: "_summary" in r.query, Reply(status=400), 99)
    server.fail(first_page, Reply({"resourceType": "Bundle", "entry": entries}), 2)
    with pytest.raises(ServerError, match="exactly 10,000"):
        pull()


def test_an_order_deleted_during_the_pull_is_not_a_shortfall(server, pull, expected):
    def delete_last(_):
        server.resources = [each for each in server.resources if each["id"] != "mixed"]
        return Reply(status=503)

    server.fail(later_page, delete_last)
    assert pull().orders_read == expected["counts"][0] - 1


def test_no_search_may_be_answered_from_a_cache(server, pull):
    pull()
    assert {r.headers["Cache-Control"] for r in server.requests if r.path != "metadata"} == {"no-cache"}


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_honoured_as_seconds_or_a_date(server, pull, expected, as_date):
    times = []

    def busy(_):
        times.append(time.time())
        return Reply(
            status=429, headers={"Retry-After": formatdate(times[0] + 2, usegmt=True) if as_date else "1"}
        )

    server.fail(first_page, lambda reply: times.append(time.time()) or reply)
    server.fail(first_page, busy)
    assert content(pull(source={"max_wait": 30})) == expected
    assert times[1] - times[0] >= 1


def test_a_wait_of_five_hours_is_cut_to_the_cap_once_and_then_refused(server, pull, expected):
    five_hours = Reply(status=429, headers={"Retry-After": "18000"})
    server.fail(first_page, five_hours)
    assert content(pull()) == expected
    server.fail(first_page, five_hours, 99)
    with pytest.raises(ServerError, match=r"18,000 s, above source\.max_wait, on try 2"):
        pull(source={"retries": 9})


@pytest.mark.parametrize("status", [200, 502])
def test_one_line_of_an_html_page_is_quoted(server, pull, status):
    page = b"<html><style>p {}</style><title>Bad &amp; sad gateway</title>\n<p>Second line</p></html>"
    server.fail(later_page, Reply(page, status), 99)
    with pytest.raises(ServerError, match=rf'answered {status} \("Bad & sad gateway"\)'):
        pull()


@pytest.mark.parametrize("sized", [True, False])
@pytest.mark.parametrize("path", ["metadata", ORDERS, "Medication", f"Group/{GROUP}"])
def test_a_connection_that_drops_in_mid_body_is_retried(server, pull, expected, path, sized):
    server.fail(lambda r: r.path == path, lambda reply: replace(reply, cut=True, sized=sized), 2)
    assert content(pull(pull="search", group=GROUP)) == expected
    assert len(server.asked(path)) >= 3


def test_a_forbidden_optional_type_is_noted_unless_the_cohorts_need_it(server, pull, expected):
    server.fail(lambda r: r.path == "Condition", Reply(status=403), 99)
    extract = pull()
    assert content(extract)["orders"] == expected["orders"]
    assert any("Condition (403)" in note for note in extract.notes)
    with pytest.raises(InputError, match="read access to Condition"):
        pull(split_by="diagnosis")


def test_a_forbidden_type_of_order_fails_until_it_is_skipped(server, pull):
    server.fail(lambda r: r.path == "ServiceRequest", Reply(status=403), 99)
    with pytest.raises(InputError, match=r"read access to ServiceRequest.*source\.skip"):
        pull(pull="search")
    extract = pull(source={"skip": "ServiceRequest"})
    assert extract.orders_read == len(server.of(ORDERS))
    assert any("source.skip" in note for note in extract.notes)


def test_an_r5_server_is_asked_for_request_orchestrations(server, pull, expected):
    server.version = "5.0.0"
    server.types[server.types.index("RequestGroup")] = "RequestOrchestration"
    renamed = {"resourceType": "RequestOrchestration"}
    server.resources = [r | renamed if r["resourceType"] == "RequestGroup" else r for r in server.resources]
    assert content(pull()) == expected
    assert server.of("RequestOrchestration")


def test_a_current_set_comes_with_its_activities_and_their_medications(server, pull):
    activity = {"resourceType": "ActivityDefinition", "id": "a", "url": "urn:a", "status": "active"}
    plan = {"resourceType": "PlanDefinition", "id": "p", "status": "active"}
    server.resources += [
        plan | {"action": [{"action": [{"definitionCanonical": "urn:a|2"}]}]},
        activity | {"version": "2", "productReference": {"reference": "Medication/rare"}},
        {"resourceType": "Medication", "id": "rare", "code": {"coding": [{"system": "urn:s", "code": "7"}]}},
    ]
    (line,) = next(each for each in pull().current if each.id == "p").lines
    assert "urn:s|7" in line.keys


def test_a_patient_whom_the_server_refuses_fails_the_pull_unless_part_of_the_data_will_do(server, pull):
    barred = server.of("Patient")[0]["id"]
    server.fail(lambda request: request.query.get("patient") == [barred], Reply(status=403), 99)
    with pytest.raises(InputError, match="allow_incomplete"):
        pull(pull="patients", group=GROUP)
    extract = pull(pull="patients", group=GROUP, source={"allow_incomplete": True})
    assert {stay.patient for stay in extract.stays} == {each["id"] for each in server.of("Patient")[1:]}
    assert any("the data is incomplete" in note for note in extract.notes)


def test_current_sets_can_be_read_from_the_target_with_its_own_credentials(server, serve, expected):
    secrets = {"source": {"token": "ours"}, "target": {"token": "theirs"}}
    for publish, header in ((server.url, "Bearer theirs"), (serve().url, None)):
        server.requests.clear()
        sets = ServerSource().read_current(
            server.url, Settings(current=server.url, publish=publish, **secrets)
        )
        assert [(each.id, each.lines) for each in sets] == expected["current"]
        assert {request.headers["Authorization"] for request in server.requests} == {header}
