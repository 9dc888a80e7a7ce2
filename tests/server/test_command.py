"""What a scheduler sees of a pull."""

import threading

import pytest

from tests.server.command import finished, start, wait_until
from tests.server.faulty import Reply


@pytest.mark.parametrize(("answer", "status"), [(401, 2), (503, 3)])
def test_the_exit_status_tells_refused_credentials_from_a_server_fault(server, tmp_path, answer, status):
    (tmp_path / "token").write_text("opensesame")
    (tmp_path / "job.toml").write_text('[source]\ntoken_file = "token"\nretries = 0\n')
    server.fail(lambda request: request.is_page("Encounter"), Reply(b"No to opensesame", answer))
    output = finished(start("run", server.url, out=tmp_path / "out", config=tmp_path / "job.toml"), status)
    assert server.requests[0].headers["Authorization"] == "Bearer opensesame"
    assert "No to ***" in output
    assert not any(
        b"opensesame" in path.read_bytes() for path in (tmp_path / "out").rglob("*") if path.is_file()
    )


def test_sigterm_ends_a_pull_that_waits_on_a_silent_server_and_on_a_back_off(server, tmp_path):
    over = threading.Event()
    server.fail(lambda request: request.is_page("Encounter"), lambda reply: over.wait(200) and reply)
    server.fail(
        lambda request: request.is_page("Condition"), Reply(status=429, headers={"Retry-After": "119"})
    )
    process = start("run", server.url, out=tmp_path)
    wait_until(lambda: any(request.is_page("Condition") for request in server.requests), process)
    process.terminate()
    finished(process, 143, timeout=60)
    over.set()
    assert list(tmp_path.rglob("journal"))


def test_check_names_the_way_that_a_pull_would_take(server):
    assert "type-level search" in finished(start("check", server.url))
