"""Drafts that need no further word, and a server on which none can ever settle."""

from itertools import count

import pytest

from fhir_orderset.errors import ServerError
from tests.publishing.faulty import running
from tests.publishing.weeks import publish


def test_retired_and_activated_sets_that_are_no_longer_proposed_are_not_reported_every_week():
    with running() as server:
        publish(server.base, {"a": "ABC", "b": "DEF", "c": "GHI"})
        server.edit("c", status="active")
        assert publish(server.base, {"a": "ABC"}) == {"a": "unchanged", "b": "retired"}
        assert publish(server.base, {"a": "ABC"}) == {"a": "unchanged"}


def test_a_server_that_changes_a_draft_anew_on_each_write_is_a_failure():
    writes = count()
    with running() as server:
        server.alter = lambda plan: plan | {"copyright": f"Write {next(writes)}"}
        with pytest.raises(ServerError, match="changed by the server on every write"):
            publish(server.base, {"a": "ABC"})
