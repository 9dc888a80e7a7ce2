"""The `[source]` and `[target]` tables: how to sign in to a server, and how patient to be with it."""

import os
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, SecretStr, ValidationError, field_validator, model_validator

from fhir_orderset.errors import InputError
from fhir_orderset.settings import Count, Section
from fhir_orderset.toolkit import read_text
from orderset_fhir.client.addresses import origin

Role = Literal["source", "target", "source.storage"]
Secret = Literal["token", "password", "client_secret", "private_key", "client_key_password"]
Positive = Annotated[float, Field(gt=0, le=1e6)]
Skippable = Literal[
    "Condition",
    "MedicationRequest",
    "ServiceRequest",
    "Medication",
    "RequestGroup",
    "PlanDefinition",
    "PractitionerRole",
]

WAYS = ("token", "password", "client_secret", "private_key", "token_command", "aws_region")
"""The keys that decide the way of signing in."""
NEEDS = {"password": "username", "client_secret": "client_id", "private_key": "client_id"}
INHERITED = ("ca_file", "timeout", "retries", "max_wait", "concurrency", "max_response_mb", "max_file_gb")
"""What `[source.storage]` takes from `[source]`."""
HEADER_NAME = re.compile(r"[A-Za-z0-9!#$%&'*+.^_`|~-]+")
SEARCH = re.compile(
    r"(Encounter|MedicationRequest|ServiceRequest|Condition|Request(Group|Orchestration))"
    r"\?[^=&]+=[^&]+(&[^=&]+=[^&]+)*"
)
HEADER_VALUE = re.compile(r"[ -~]+")


class Access(Section):
    """docs/sign-in.md and docs/servers.md describe each key."""

    token: SecretStr | None = None
    token_file: Path | None = None
    token_env: str | None = None
    username: str | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    password_env: str | None = None
    client_id: str | None = None
    client_secret: SecretStr | None = None
    client_secret_file: Path | None = None
    client_secret_env: str | None = None
    private_key: SecretStr | None = None
    private_key_file: Path | None = None
    private_key_env: str | None = None
    key_id: str | None = None
    token_url: str | None = None
    scope: str | None = None
    token_command: tuple[str, ...] | None = Field(None, min_length=1, repr=False)
    aws_region: Annotated[str, Field(pattern=r"^[a-z0-9-]+$")] | None = None
    aws_service: Annotated[str, Field(pattern=r"^[a-z0-9-]+$")] = "healthlake"

    client_cert_file: Path | None = None
    client_key_file: Path | None = None
    client_key_password: SecretStr | None = None
    client_key_password_file: Path | None = None
    client_key_password_env: str | None = None
    trusted_hosts: tuple[str, ...] = ()
    storage: dict[str, Any] = Field({}, repr=False)
    ca_file: Path | None = None
    headers: dict[str, SecretStr] = Field({})
    headers_env: dict[str, str] = Field({})
    headers_file: Path | None = None

    timeout: Positive = 120
    retries: Annotated[int, Field(ge=0, le=100)] = 5
    max_wait: Positive = 120
    concurrency: Annotated[int, Field(ge=1, le=64)] = 4
    page_size: Count = 1000
    max_response_mb: Positive = 256
    max_file_gb: Positive = 100
    export_hours: Positive = 12
    resume_hours: Positive = 24
    skip: tuple[Skippable, ...] = ()
    parameters: tuple[str, ...] = ()
    allow_incomplete: bool = False

    _role: Role = PrivateAttr("source")

    @classmethod
    def of(cls, options: Mapping[str, Any], role: Role) -> Self:
        try:
            access = cls.model_validate(options)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, (role, *fault["loc"])))
            unknown = fault["type"] == "extra_forbidden"
            cause = "there is no such key" if unknown else fault["msg"].removeprefix("Value error, ")
            raise InputError(f"The option {place} is wrong: {cause[0].lower()}{cause[1:]}.") from None
        access._role = role
        return access

    @property
    def role(self) -> Role:
        return self._role

    @property
    def way(self) -> str | None:
        """Which of `WAYS` is given."""
        return next(filter(self.gives, WAYS), None)

    def gives(self, name: str) -> bool:
        return bool(self._forms(name))

    def storage_access(self) -> tuple[str, dict[str, Any]]:
        """The address of the host that holds an export's files, and the options to reach it with."""
        options = {key: getattr(self, key) for key in INHERITED} | self.storage
        if not isinstance(url := options.pop("url", None), str):
            raise InputError("[source.storage] needs url, such as https://files.example.")
        return url, options

    def secret(self, name: Secret) -> str:
        """Read anew on each call, so that a token that another program rotates is picked up."""
        key = self._forms(name)[0]
        value = getattr(self, key)
        if isinstance(value, SecretStr):
            text = value.get_secret_value()
        else:
            text = self._file(key, value) if isinstance(value, Path) else self._variable(key, value)
        if not text.strip():
            raise InputError(f"The secret that {self.role}.{key} gives is empty.")
        return text.strip("\r\n") if name.endswith("password") else text.strip()

    def extra_headers(self) -> dict[str, str]:
        pairs = [(name, value.get_secret_value()) for name, value in self.headers.items()]
        pairs += [(name, self._variable(f"headers_env.{name}", of)) for name, of in self.headers_env.items()]
        if self.headers_file:
            lines = self._file("headers_file", self.headers_file).splitlines()
            pairs += [line.partition(":")[::2] for line in lines if line.strip()]
        headers = {name.strip(): value.strip() for name, value in pairs}
        if not all(HEADER_NAME.fullmatch(n) and HEADER_VALUE.fullmatch(v) for n, v in headers.items()):
            raise InputError(f"Each extra header of [{self.role}] needs a name and a one-line ASCII value.")
        return headers

    def _forms(self, name: str) -> list[str]:
        return [key for key in (name, f"{name}_file", f"{name}_env") if getattr(self, key, None) is not None]

    # Neither message repeats the setting's value: people paste the secret itself there by mistake.
    def _file(self, key: str, path: Path) -> str:
        if not os.access(path.expanduser(), os.R_OK) or path.expanduser().is_dir():
            raise InputError(f"The file that {self.role}.{key} names does not exist or cannot be read.")
        return read_text(path.expanduser())

    def _variable(self, key: str, name: str) -> str:
        if name not in os.environ:
            raise InputError(f"The environment variable that {self.role}.{key} names is not set.")
        return os.environ[name]

    @field_validator("skip", "trusted_hosts", mode="before")
    @classmethod
    def _split(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("token_command", mode="before")
    @classmethod
    def _words(cls, value: Any) -> Any:
        """A string is split at spaces outside quotes. A backslash stays, for Windows paths."""
        if not isinstance(value, str):
            return value
        words = shlex.shlex(value, posix=True)
        words.whitespace_split, words.escape, words.commenters = True, "", ""
        return tuple(words)

    @field_validator("trusted_hosts")
    @classmethod
    def _addresses(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        urls = tuple(host if "://" in host else f"https://{host}" for host in hosts)
        if not all(origin(url) and "*" not in url for url in urls):
            raise ValueError("expected hosts such as https://bulk.example, with no wildcard")
        return urls

    @field_validator("parameters")
    @classmethod
    def _searches(cls, searches: tuple[str, ...]) -> tuple[str, ...]:
        if not all(SEARCH.fullmatch(search) for search in searches):
            raise ValueError('expected searches such as "ServiceRequest?category=108252007"')
        return searches

    @model_validator(mode="after")
    def _one_way_of_signing_in(self) -> Self:
        forms = [key for name in WAYS for key in self._forms(name)]
        if len(forms) > 1:
            raise ValueError(f"give only one of {' and '.join(forms)}")
        needed = NEEDS.get(self.way or "")
        if needed and not getattr(self, needed):
            raise ValueError(f"{forms[0]} needs {needed}")
        if self.username and needed != "username":
            raise ValueError("username needs password_file or password_env")
        if self.client_id and needed != "client_id":
            raise ValueError("client_id needs private_key_file or client_secret_file, or their _env forms")
        if not self.client_cert_file and (self.client_key_file or self.gives("client_key_password")):
            raise ValueError("a client key needs client_cert_file")
        return self
