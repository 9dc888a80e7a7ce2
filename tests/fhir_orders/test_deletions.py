import pytest

from fhir_orderset.errors import InputError
from tests.fhir_orders.resources import at, codes, encounter, ndjson, read, read_resources, resource, service
from tests.fhir_orders.test_files import write


def gone(url, **fields):
    return {"request": {"method": "DELETE", "url": url}} | fields


def deleting(*entries, **fields):
    return {"resourceType": "Bundle", "type": "transaction", "entry": list(entries)} | fields


@pytest.mark.parametrize(
    "url",
    [
        "ServiceRequest/a",
        "/ServiceRequest/a/_history/2",
        "https://x.example/ServiceRequest/a",
        "ServiceRequest?_id=a,z",
    ],
)
def test_a_deleted_order_is_counted_as_dropped_wherever_the_bundle_stands(tmp_path, url):
    resources = [deleting(gone(url), gone("MedicationRequest/b")), encounter(), service("a"), service("b")]
    for ordered in (resources, resources[::-1]):
        extract = read_resources(tmp_path, *ordered)
        assert (codes(extract), extract.dropped) == (["b"], {"deleted": 1})


def test_a_deleted_encounter_or_set_is_gone_and_a_deleted_patient_takes_nothing_along(tmp_path):
    extract = read_resources(
        tmp_path,
        encounter(),
        encounter("mistake", patient="bob"),
        resource("PlanDefinition", "old", {"status": "active"}),
        resource("PlanDefinition", "new", {"status": "active"}),
        service("a"),
        deleting(gone("Encounter/mistake"), gone("PlanDefinition/old"), gone("Patient/ann")),
    )
    assert [stay.id for stay in extract.stays] == ["stay"]
    assert ([each.id for each in extract.current], codes(extract)) == (["new"], ["a"])


@pytest.mark.parametrize(("updated", "kept"), [(at(1), []), (at(9), ["a"]), (None, [])])
def test_a_copy_that_is_newer_than_its_deletion_was_created_again(tmp_path, updated, kept):
    order = service("a", meta={"lastUpdated": updated})
    for bundle in (
        deleting(gone("ServiceRequest/a"), meta={"lastUpdated": at(5)}),
        deleting(gone("ServiceRequest/a", response={"status": "204", "lastModified": at(5)})),
    ):
        assert codes(read_resources(tmp_path, encounter(), order, bundle)) == kept


@pytest.mark.parametrize(("kind", "kept"), [("history", []), ("batch", ["a"])])
def test_within_one_bundle_the_later_entry_counts(tmp_path, kind, kept):
    bundle = deleting(gone("ServiceRequest/a"), {"resource": service("a")}, type=kind)
    assert codes(read_resources(tmp_path, encounter(), bundle)) == kept


def test_a_deletion_that_cannot_be_followed_is_refused(tmp_path):
    with pytest.raises(InputError, match="line 2: a DELETE names its resources by a search"):
        read_resources(tmp_path, encounter(), deleting(gone("ServiceRequest?identifier=7")))


def test_a_later_export_counts_above_an_earlier_one_though_nothing_has_a_time(tmp_path):
    write(
        tmp_path,
        {
            "8/all.ndjson": ndjson([encounter(), service("back"), service("gone"), service("wrong")]),
            "9/deleted/Bundle.ndjson": ndjson(
                [deleting(gone("ServiceRequest/back"), gone("ServiceRequest/gone"))]
            ),
            "10/all.ndjson": ndjson(
                [service("back"), service("wrong", status="entered-in-error"), service("last")]
            ),
            "deleted/Bundle.ndjson": ndjson([deleting(gone("ServiceRequest/last"))]),
        },
    )
    extract = read(tmp_path)
    assert (codes(extract), extract.dropped) == (["back"], {"deleted": 2, "status_entered_in_error": 1})


def test_of_smart_fetchs_exports_only_the_files_that_it_links_to_are_read(tmp_path):
    current = {
        "001.2025-01-01/Encounter.001.ndjson": [encounter()],
        "002.2025-02-01/ServiceRequest.001.ndjson": [service("a"), service("b")],
        "003.since/ServiceRequest.001.ndjson": [service("c")],
    }
    others = {
        "001.2025-01-01/ServiceRequest.001.ndjson": [service("superseded")],
        "003.since/deleted/Bundle.ServiceRequest.ndjson": [deleting(gone("ServiceRequest/b"))],
    }
    write(tmp_path, {name: ndjson(resources) for name, resources in (current | others).items()})
    for number, name in enumerate(current):
        (tmp_path / f"{name.partition('/')[2].partition('.')[0]}.00{number}.ndjson").symlink_to(name)
    extract = read(tmp_path)
    assert (codes(extract), extract.dropped) == (["a", "c"], {"deleted": 1})
