"""AWS Signature Version 4, by botocore, with the credentials that AWS's own tools would find."""

import logging
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, unquote

from fhir_orderset.errors import InputError
from orderset_fhir.client.access import Access
from orderset_fhir.client.masking import Mask


class AwsSigner:
    def __init__(self, access: Access, mask: Mask) -> None:
        try:
            from botocore.session import Session
        except ImportError:
            raise InputError(
                f"{access.role}.aws_region needs botocore; install fhir-orderset with its [aws] extra."
            ) from None
        # Its debug lines hold the session token and the whole URL.
        logging.getLogger("botocore.auth").setLevel(logging.WARNING)
        self._access, self._mask = access, mask
        self._session = Session()
        self._current()

    def sign(
        self, method: str, url: str, headers: Mapping[str, str], body: bytes | None
    ) -> tuple[str, dict[str, str]]:
        """The URL to send to, and the headers that sign this one request."""
        from botocore.auth import SigV4Auth
        from botocore.awsrequest import AWSRequest

        covered = {k: v for k, v in headers.items() if k.lower().startswith(("content-type", "x-amz"))}
        request = AWSRequest(method, _canonical(url), covered, body)
        SigV4Auth(self._current(), self._access.aws_service, self._access.aws_region).add_auth(request)
        return request.url, dict(request.headers)

    def _current(self) -> Any:
        """botocore renews a role's credentials by itself."""
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            found = self._session.get_credentials()
            credentials = found and found.get_frozen_credentials()
        except (BotoCoreError, ClientError, RuntimeError, ValueError) as error:
            # Its message may quote a credential process.
            cause = f"could not be had ({type(error).__name__})"
        else:
            if credentials:
                for secret in filter(
                    None, (credentials.access_key, credentials.secret_key, credentials.token)
                ):
                    self._mask.add_secret(secret)
                return credentials
            cause = "were not found"
        raise InputError(
            f"AWS credentials for [{self._access.role}] {cause}; give the job a role, or set AWS_PROFILE, "
            "or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )


def _canonical(url: str) -> str:
    """AWS checks the signature against the query with every reserved character escaped."""
    address, mark, query = url.partition("#")[0].partition("?")
    pairs = [[quote(unquote(word), safe="") for word in pair.split("=", 1)] for pair in query.split("&")]
    return address + mark + "&".join(map("=".join, pairs))
