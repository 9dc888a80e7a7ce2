"""Servers that refuse a parameter, insist on one, or count more than their matches."""

import pytest

from fhir_orderset.errors import InputError, ServerError
from fhir_orderset.settings import Settings
from orderset_fhir.server import ServerSource
from orderset_fhir.ward import GROUP
from tests.server.extracts import content, from_files, widenings
from tests.server.faulty import Reply, outcome

ORDERS = "MedicationRequest"
BAD = Reply(outcome("Bad request"), 400)
WINDOW = {"since": "2000-01-01"}


def refuse(server, kind, when):
    server.fail(lambda request: request.path == kind and when(request.query), BAD, 9999)


def vary(server, kind, name, codes):
    """Give the first few resources of a type other codes, and return what files of them give."""
    changed = {each["id"]: code for each, code in zip(server.of(kind), codes, strict=False)}
    server.resources = [
        each | {name: changed[each["id"]]} if each["resourceType"] == kind and each["id"] in changed else each
        for each in server.resources
    ]
    return content(from_files(server.resources))


@pytest.mark.parametrize("way", [{}, {"pull": "patients", "group": GROUP}], ids=["auto", "patients"])
@pytest.mark.parametrize(
    ("kind", "names", "codes"),
    [
        (ORDERS, ["intent"], ["plan", "original-order", "option"]),
        (ORDERS, ["status", "intent"], ["stopped", "draft"]),
        ("ServiceRequest", ["status"], ["revoked", "entered-in-error"]),
        ("Encounter", ["status"], ["in-progress"]),
    ],
)
def test_a_parameter_that_the_server_insists_on_is_given_with_every_code(
    server, pull, way, kind, names, codes
):
    expected = vary(server, kind, names[0], codes)
    refuse(server, kind, lambda query: not query.keys() >= set(names))
    extract = pull(**way, **WINDOW)
    assert content(extract) == expected
    assert not widenings(extract)
    assert not server.jobs


@pytest.mark.parametrize("commas", ["refused", "literal", "first only"])
def test_codes_go_one_by_one_where_a_list_of_them_does_not_work(server, pull, commas):
    def fault(request):
        if request.path != ORDERS:
            return None
        intent = request.query.get("intent", [""])[0]
        if not intent or ("," in intent and commas == "refused"):
            return BAD
        request.query["intent"] = [intent.replace(",", ";") if commas == "literal" else intent.split(",")[0]]
        return None

    expected = vary(server, ORDERS, "intent", ["plan", "original-order", "instance-order"])
    server.fault = fault
    assert content(pull()) == expected


def test_codes_that_the_server_does_not_know_are_left_out_and_named(server, pull):
    expected = vary(server, ORDERS, "intent", ["plan"])
    refuse(server, ORDERS, lambda q: not set(q.get("intent", [""])[0].split(",")) <= {"order", "plan"})
    extract = pull()
    assert content(extract) == expected
    assert any("intent original-order, intent instance-order" in note for note in extract.notes)
    assert "only with intent" in dict(ServerSource().check(server.url, Settings()))[ORDERS]


def test_a_parameter_with_open_codes_comes_from_the_config(server, pull, expected):
    refuse(server, "ServiceRequest", lambda query: query.get("category") != ["urn:s|lab,urn:s|x ray"])
    with pytest.raises(InputError, match=r"source\.parameters"):
        pull(pull="search")
    extract = pull(source={"parameters": "ServiceRequest?category=urn:s|lab,urn:s|x ray"})
    assert content(extract) == expected
    assert any("source.parameters" in note for note in extract.notes)


@pytest.mark.parametrize("most", [0, 100])
def test_a_refused_count_costs_no_date(server, pull, expected, most):
    refuse(server, ORDERS, lambda query: int(query.get("_count", [0])[0]) > most)
    extract = pull(**WINDOW)
    assert (content(extract), widenings(extract)) == (expected, "")
    pages = [request.query for request in server.asked(ORDERS) if "_summary" not in request.query]
    assert all("authoredon" in query for query in pages)
    assert pages[-1].get("_count") == (["100"] if most else None)


def test_one_stray_refusal_costs_no_date(server, pull, expected):
    server.fail(lambda request: request.is_page(ORDERS), BAD)
    extract = pull(**WINDOW)
    assert (content(extract), widenings(extract)) == (expected, "")


@pytest.mark.parametrize("how", ["refused", "not listed"])
def test_a_search_without_its_dates_is_told_in_the_log_and_the_result(server, pull, expected, caplog, how):
    if how == "refused":
        refuse(server, ORDERS, lambda query: "authoredon" in query)
    else:
        server.parameters.remove("authoredon")
    extract = pull(**WINDOW)
    assert content(extract) == expected
    assert f"does not search {ORDERS} by date" in widenings(extract)
    assert "ServiceRequest" not in widenings(extract)
    assert caplog.text.count("wider than the job") == 1


@pytest.mark.parametrize("way", ["search", "export"])
def test_asking_for_everyone_when_a_few_are_listed_is_told(server, pull, tmp_path, way):
    (tmp_path / "patients").write_text(server.of("Patient")[0]["id"])
    assert "all patients' records" in widenings(pull(pull=way, patients=tmp_path / "patients"))
    assert not widenings(pull(patients=tmp_path / "patients"))


def count_medications(server, *, unasked=False, summary=True, stop=False):
    def fault(request):
        if request.path != ORDERS:
            return None
        if "_summary" in request.query and not summary:
            return BAD
        if unasked:
            request.query["_include"] = ["*"]
        theirs = [
            o
            for o in server.of(ORDERS)
            if o["subject"]["reference"][8:] in request.query.get("patient", [o["subject"]["reference"][8:]])
        ]
        named = {each["medicationReference"]["reference"] for each in theirs if "medicationReference" in each}
        total = len(theirs) + len(named) * ("_include" in request.query)
        return Reply(server.behave(request).body | {"total": total} | ({"link": []} if stop else {}))

    server.parameters.remove("_id")
    server.fault = fault


@pytest.mark.parametrize("way", ["search", "patients"])
@pytest.mark.parametrize("how", [{}, {"summary": False}, {"unasked": True}], ids=str)
def test_a_total_that_counts_included_medications_is_no_shortfall(server, pull, expected, way, how):
    count_medications(server, **how)
    assert content(pull(pull=way, group=GROUP)) == expected


@pytest.mark.parametrize("how", [{}, {"summary": False}, {"unasked": True}], ids=str)
def test_included_medications_do_not_hide_a_real_shortfall(server, pull, how):
    count_medications(server, stop=True, **how)
    with pytest.raises(ServerError, match="cut short"):
        pull()


@pytest.mark.parametrize("way", ["search", "patients"])
def test_a_server_that_finds_nothing_by_a_bare_id_is_given_the_patients_reference(
    server, pull, expected, way
):
    def fault(request):
        if "patient" in request.query:
            request.query["patient"] = [request.query["patient"][0].partition("Patient/")[2]]

    server.fault = fault
    server.fail(lambda request: request.is_page("RequestGroup"), Reply(status=503), 3)
    with pytest.raises(ServerError, match="503"):
        pull(pull=way, group=GROUP, source={"concurrency": 1}, **WINDOW)
    assert content(pull(pull=way, group=GROUP, **WINDOW)) == expected
