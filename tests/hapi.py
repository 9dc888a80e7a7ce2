"""The `hapi` fixture: one real HAPI FHIR server for the whole test session."""

import os
import uuid

import pytest
import requests

from fixtures.hapi import loading
from fixtures.hapi.process import missing_tools, sandbox


class Hapi:
    """Hands out base URLs. Each is a partition of its own, and so behaves as a separate R4 server."""

    def __init__(self, root):
        self.root = root

    def empty(self):
        """The base URL of a server that holds nothing yet."""
        return f"{self.root}/t{uuid.uuid4().hex[:12]}"

    def holding(self, resources):
        """The base URL of a new server with these resources, and their patients in the Group `everyone`."""
        base = self.empty()
        loading.load(base, resources)
        return base

    def validation_errors(self, resource):
        """What `$validate` finds wrong with a resource: its errors, each with its place."""
        url = f"{self.root}/DEFAULT/{resource['resourceType']}/$validate"
        outcome = requests.post(url, json=resource, timeout=600).json()
        errors = [issue for issue in outcome["issue"] if issue["severity"] in ("error", "fatal")]
        return [
            f"{issue.get('expression') or issue.get('location')}: {issue['diagnostics']}" for issue in errors
        ]


@pytest.fixture(scope="session")
def hapi():
    if missing := missing_tools():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"the HAPI sandbox needs Java 17 or newer and Maven; found no {' or '.join(missing)}")
    with sandbox() as root:
        yield Hapi(root)
