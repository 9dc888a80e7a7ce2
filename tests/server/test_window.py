"""A window's dates must lose neither an undated order nor the rest of a long stay."""

import json

import pytest

from tests.server.extracts import widenings
from tests.server.faulty import Reply

MARCH = {"since": "2150-03-01", "until": "2150-03-31"}
WAYS = {"search": {}, "patients": {"group": "all"}}


def encounter(name, patient, start, end=None):
    period = {"start": f"2150-{start}T10:00:00Z"} | ({"end": f"2150-{end}T10:00:00Z"} if end else {})
    subject = {"reference": f"Patient/{patient}"}
    return {
        "resourceType": "Encounter",
        "id": name,
        "class": {"code": "IMP"},
        "subject": subject,
        "period": period,
    }


def order(name, stay, day, when="authoredOn"):
    return {
        "resourceType": "ServiceRequest",
        "id": name,
        "status": "active",
        "intent": "order",
        "subject": stay["subject"],
        "encounter": {"reference": f"Encounter/{stay['id']}"},
        when: f"2150-{day}T09:00:00Z",
        "code": {"text": name},
    }


@pytest.fixture
def pulled(server, pull, workspace):
    """The ids of the orders that come from a server with these resources, and what the pull said."""

    def read(resources, **options):
        members = [{"entity": each["subject"]} for each in resources]
        server.resources = [*resources, {"resourceType": "Group", "id": "all", "member": members}]
        extract = pull(keep_data=True, **MARCH, **options)
        lines = (workspace / "ServiceRequest.ndjson").read_text().splitlines()
        return {json.loads(line)["id"] for line in lines}, widenings(extract)

    return read


LONG, WARD = encounter("long", "a", "03-30", "05-01"), encounter("next-ward", "a", "05-01", "06-10")
SHORT, APRIL = encounter("short", "b", "03-01", "03-05"), encounter("april", "c", "04-01", "07-01")
AGAIN, OPEN = encounter("again", "a", "08-01", "08-09"), encounter("open", "d", "03-20")


@pytest.mark.parametrize("way", WAYS)
def test_sittings_follow_each_stay_to_its_end_and_nobody_further(pulled, way):
    needed = [
        order("emergency", SHORT, "02-26"),
        order("week-5", LONG, "04-29"),
        order("moved", WARD, "06-09"),
    ]
    others = [order("not-in-march", APRIL, "04-20"), order("readmitted", AGAIN, "08-02")]
    stays = [LONG, WARD, SHORT, APRIL, AGAIN]
    ids, said = pulled([*stays, *needed, *others], demand="sittings", pull=way, **WAYS[way])
    assert ids == {each["id"] for each in needed}
    assert "ServiceRequest" not in said


def test_a_stay_with_no_end_is_followed_without_one_and_that_is_told(pulled):
    ids, said = pulled([OPEN, order("early", OPEN, "03-21"), order("late", OPEN, "12-01")], demand="sittings")
    assert ids == {"early", "late"}
    assert "have no end" in said


def test_an_export_of_whole_stays_has_no_last_date_and_says_so(server, pulled):
    _, said = pulled([LONG, order("late", LONG, "04-29")], demand="sittings", pull="export")
    assert "ServiceRequest?authored=ge2150-02-24T00:00:00Z" in server.asked("$export")[0].query["_typeFilter"]
    assert "no last date" in said


@pytest.mark.parametrize("way", WAYS)
def test_undated_orders_are_pulled_for_the_windows_patients_alone(server, pulled, way):
    server.parameters |= {"authored:missing", "authoredon:missing"}
    elsewhen = encounter("january", "z", "01-01", "01-05")
    resources = [SHORT, elsewhen, order("dated", SHORT, "03-02"), order("old", SHORT, "01-02")]
    resources += [
        order(f"of-{stay['id']}", stay, "03-02", "occurrenceDateTime") for stay in (SHORT, elsewhen)
    ]
    ids, said = pulled(resources, pull=way, **WAYS[way])
    assert ids == {"dated", "of-short"}
    assert "have no authored date" in said


@pytest.mark.parametrize("missing", ["ignored", "refused"])
def test_a_type_with_no_dates_at_all_is_not_lost_where_the_server_cannot_find_the_undated(
    server, pulled, missing
):
    if missing == "refused":
        server.fail(lambda request: "authored:missing" in request.query, Reply(status=400), 99)
    ids, said = pulled([SHORT, order("undated", SHORT, "03-02", "occurrenceDateTime")])
    assert ids == {"undated"}
    assert "no ServiceRequest has its authored date in the window" in said


def test_undated_orders_beside_dated_ones_are_found_by_counting(server, pulled):
    server.fail(lambda request: "authored:missing" in request.query, Reply(status=400), 99)
    undated = order("undated", SHORT, "03-02", "occurrenceDateTime")
    ids, said = pulled([SHORT, order("dated", SHORT, "03-02"), undated])
    assert ids == {"dated", "undated"}
    assert "the window's patients' are asked for whole" in said
