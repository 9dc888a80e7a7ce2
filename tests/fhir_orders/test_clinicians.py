import pytest

from tests.fhir_orders.resources import coded, encounter, read_resources, ref, resource, service

NPI = {"system": "http://hl7.org/fhir/sid/us-npi", "value": "123"}
NAME = [{"given": ["Vera"], "family": "Secret"}]


def role(id_, **fields):
    return resource("PractitionerRole", id_, fields)


def requesters(folder, *resources):
    extract = read_resources(folder, encounter(), *resources)
    assert "secret" not in repr([(each.id, each.role) for each in extract.clinicians]).lower()
    rows = zip(extract.orders.item, extract.orders.clinician, strict=True)
    return {extract.items[item].code: [*extract.clinicians, None][number] for item, number in rows}


def test_one_person_is_one_clinician_however_an_order_refers_to_them(tmp_path):
    inside = resource("Practitioner", "p", {"identifier": [NPI], "name": NAME})
    found = requesters(
        tmp_path,
        resource("Practitioner", "vera", {"identifier": [NPI], "name": NAME}),
        role("ward", practitioner=ref("Practitioner/vera"), code=[coded("doctor")]),
        role("former", practitioner=ref("Practitioner/vera"), code=[coded("student")], active=False),
        service("id", requester=ref("https://ehr.example/Practitioner/vera/_history/1")),
        service("urn", requester=ref("urn:uuid:vera")),
        service("role", requester=ref("PractitionerRole/ward")),
        service("identifier", requester={"identifier": NPI}),
        service("search", requester=ref(f"Practitioner?identifier={NPI['system']}|123")),
        service("contained", requester=ref("#p"), contained=[inside]),
        service("contained-role", requester=ref("#r"), contained=[inside, role("r", practitioner=ref("#p"))]),
        service("name", requester={"display": "Vera Secret"}),
        service("other", requester=ref("Practitioner/ben")),
    )
    other = found.pop("other")
    [vera] = set(found.values())
    assert (vera.role.code, other.role) == ("doctor", None)
    assert "" != vera.id != other.id != ""


def test_a_role_is_its_code_else_its_specialty_and_is_unknown_for_a_person_with_several(tmp_path):
    found = requesters(
        tmp_path,
        role("a", practitioner=ref("Practitioner/vera"), code=[coded("doctor")], specialty=[coded("heart")]),
        role("b", practitioner=ref("Practitioner/vera"), specialty=[coded("lung")]),
        role("nobodys", code=[coded("nurse")]),
        *(service(id_, requester=ref(f"PractitionerRole/{id_}")) for id_ in ("a", "b", "nobodys")),
        service("vera", requester=ref("Practitioner/vera")),
    )
    roles = {name: each.role and each.role.code for name, each in found.items()}
    assert roles == {"a": "doctor", "b": "lung", "nobodys": "nurse", "vera": None}
    assert found["a"].id == found["b"].id == found["vera"].id != found["nobodys"].id == ""


@pytest.mark.parametrize(
    "requester",
    [
        ref("Patient/ann"),
        ref("Device/pump"),
        ref("urn:uuid:ann"),
        {"type": "Organization", "identifier": NPI},
        ref("#device"),
        None,
    ],
)
def test_a_patient_a_device_or_an_organization_is_no_clinician(tmp_path, requester):
    order = service("a", requester=requester, contained=[resource("Device", "device", {})])
    extract = read_resources(tmp_path, encounter(), order)
    assert (extract.orders.clinician, extract.clinicians) == (None, [])
