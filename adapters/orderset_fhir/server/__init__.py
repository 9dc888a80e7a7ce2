"""Orders from a FHIR server: by type-level search, patient by patient, or by Bulk Data export."""

from pathlib import Path
from typing import Literal

from fhir_orderset.records import CurrentSet, Extract
from fhir_orderset.settings import Settings
from orderset_fhir.client.addresses import base_url, is_web_address

__all__ = ["ServerSource"]


class ServerSource:
    """Every source is loaded to ask what it accepts, so the HTTP libraries are imported only on use."""

    def accepts(self, location: str) -> bool:
        return is_web_address(location)

    def read(self, location: str, settings: Settings, workspace: Path) -> Extract:
        from orderset_fhir.client.client import Client
        from orderset_fhir.files import read_files
        from orderset_fhir.server.pulling import pull_into
        from orderset_fhir.server.spool import Spool

        with Client(location, settings.source) as client:
            spool = Spool(workspace)
            notes = pull_into(spool, client, settings)
        try:
            extract = read_files(
                spool.finish(), settings, lambda path: f"the server's {path.stem} resources", pulled=True
            )
        finally:
            # A finished pull is never resumed, so there is no reason left to hold patients' data.
            if not settings.keep_data:
                spool.remove()
        extract.notes += notes
        return extract

    def read_current(self, location: str, settings: Settings) -> list[CurrentSet]:
        """With the target's credentials if it is the target. The source's go to no other server."""
        from orderset_fhir.client.client import Client
        from orderset_fhir.plans import current_sets
        from orderset_fhir.server.pulling import order_set_resources

        options = settings.target if _is_target(location, settings) else {}
        with Client(location, options, "target") as client:
            return current_sets(order_set_resources(client))

    def check(self, location: str, settings: Settings) -> list[tuple[str, str]]:
        """With the target's credentials if it is the target, else with the source's."""
        from orderset_fhir.client.client import Client
        from orderset_fhir.server.check import findings

        role: Literal["source", "target"] = "target" if _is_target(location, settings) else "source"
        with Client(location, getattr(settings, role), role) as client:
            return findings(client, settings)


def _is_target(location: str, settings: Settings) -> bool:
    if not (settings.publish and is_web_address(settings.publish)):
        return False
    return base_url(settings.publish, "target") == base_url(location, "source")
