import pytest

from fhir_orderset.errors import InputError
from fhir_orderset.plugins import ward_writer
from fhir_orderset.records import ABSENT
from fhir_orderset.runtime import tasks
from fhir_orderset.ward import simulate
from orderset_fhir.files import reading, shares
from tests.fhir_orders.resources import coded, content, encounter, ndjson, read, service


@pytest.fixture(scope="module")
def ward():
    return simulate(stays=30)


@pytest.fixture(scope="module")
def folder(ward, tmp_path_factory):
    return ward_writer("fhir")(ward, tmp_path_factory.mktemp("ward"))


@pytest.fixture
def small_shares(monkeypatch):
    monkeypatch.setattr(reading, "WORTH_A_PROCESS", 1)
    monkeypatch.setattr(shares, "LARGEST_SHARE", 50_000)
    monkeypatch.setattr(shares, "SMALLEST_DIVIDED", 1)


def test_the_simulated_ward_reads_back_as_it_was_made(ward, folder):
    def rows(source, set_names):
        o = source.orders
        return sorted(
            (source.stays[s].id, source.items[i].key, round(t), "" if n == ABSENT else set_names[n], dose)
            for s, i, t, n, d in zip(o.stay, o.item, o.seconds, o.order_set, o.dosage, strict=True)
            for dose in ["" if d == ABSENT else source.dosages[d].standard().dose]
        )

    extract = read(folder)
    assert rows(extract, extract.set_names) == rows(ward, [f"{s.url}|{s.version}" for s in ward.sets])
    assert extract.simulated
    assert len(extract.current) == len(ward.sets)


def test_processes_that_share_files_by_range_give_the_same_extract(folder, request):
    expected = content(read(folder))
    request.getfixturevalue("small_shares")
    with tasks.workers(2):
        assert content(read(folder)) == expected


@pytest.mark.usefixtures("small_shares")
@pytest.mark.parametrize("size", [97, 250, 251, 252, 1000])
def test_each_line_is_read_once_wherever_a_range_ends(tmp_path, monkeypatch, size):
    monkeypatch.setattr(shares, "LARGEST_SHARE", size)
    orders = [service(None, code=coded("a" * n)) for n in range(1, 200)]
    (tmp_path / "a.ndjson").write_text(ndjson([encounter(), *orders]), "utf-8-sig", newline="\r\n")
    with tasks.workers(1):
        extract = read(tmp_path)
    assert len(extract.orders) == len(extract.items) == 199


@pytest.mark.usefixtures("small_shares")
def test_a_fault_in_another_process_is_told_by_its_line_in_the_whole_file(tmp_path):
    lines = ndjson(service(f"o{n}") for n in range(1000))
    (tmp_path / "a.ndjson").write_text(lines + "oops\n" + lines + "oops\n")
    with tasks.workers(2):
        with pytest.raises(InputError, match=r"a\.ndjson, line 1001: "):
            read(tmp_path)
        assert read(tmp_path, skip_bad_lines=True).skipped_lines == 2


@pytest.mark.parametrize("shared_disk", [True, False])
def test_a_cluster_gives_the_same_extract_whether_or_not_its_workers_see_the_files(
    folder, monkeypatch, caplog, shared_disk
):
    distributed = pytest.importorskip("distributed")
    expected = content(read(folder))
    if not shared_disk:
        monkeypatch.setattr(reading, "stamp", lambda segment: (-1, -1))
    options = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(protocol="tcp://", **options) as cluster,
        tasks.workers(cluster=cluster.scheduler_address),
        caplog.at_level("INFO", "fhir_orderset"),
    ):
        assert content(read(folder)) == expected
    assert ("does not see the input files" in caplog.text) != shared_disk
