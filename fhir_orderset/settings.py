"""Every option of a job: one validated model behind flags, TOML and the environment."""

import math
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from fhir_orderset.profiles import PROFILES, Coefficients
from fhir_orderset.records import Kind, fold

__all__ = ["Coefficients", "Count", "Lookup", "Section", "Settings", "Table"]

PAPER_EDGES = (-24.0, -4.45, -2.0, 0.0, 1.0, 2.0, 5.0, 10.0, 15.0, 24.0)

OTHER_CLINICIANS = "other"

Method = Literal["cued", "search", "exact", "mip", "mip-whole", "kmeans"]
PROGRAM_METHODS: tuple[Method, ...] = ("mip", "mip-whole", "kmeans")
"""The paper's methods, which solve integer programs."""
Trait = Literal["diagnosis", "service", "class", "cohort"]
Count = Annotated[int, Field(ge=1)]
Options = TypeVar("Options")


class Section(BaseModel):
    """A part of the configuration: unknown keys are refused, and errors never quote a value."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
        validate_by_name=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _one_value_for_a_list(cls, value: Any, info: ValidationInfo) -> Any:
        is_list = cls.model_fields[info.field_name or ""].annotation == tuple[str, ...]
        return (value,) if is_list and isinstance(value, str | int) else value


class Priced(Section):
    """A section with a `workload` key."""

    @field_validator("workload", mode="before", check_fields=False)
    @classmethod
    def _profile_or_coefficients(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return Coefficients.from_mapping(value)
        if isinstance(value, str) and value not in PROFILES:
            raise ValueError(f"expected {', '.join(PROFILES)} or a table of coefficients, found {value!r}")
        return value


class Rules(Section):
    """Guard rails. A rule names an item by key, bare code or name, and may use `*` as a wildcard."""

    never_on: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    max_lines: Count | None = None
    allow_on: tuple[str, ...] = ()
    allow_together: tuple[str, ...] = ()
    untouched: tuple[str, ...] = ()
    merge: dict[str, tuple[str, ...]] = {}


class CohortRule(Priced):
    """A named cohort: the stays that meet every given condition."""

    name: Annotated[str, Field(min_length=1)]
    diagnosis: tuple[str, ...] = ()
    value_set: Path | None = None
    service: tuple[str, ...] = ()
    encounter_class: tuple[str, ...] = ()
    cohort: tuple[str, ...] = ()
    workload: str | Coefficients | None = None


class ClinicianRule(Priced):
    """A group of clinicians, perhaps with costs of its own."""

    name: Annotated[str, Field(min_length=1)]
    role: tuple[str, ...] = ()
    workload: str | Coefficients | None = None

    @property
    def roles(self) -> tuple[str, ...]:
        return self.role or (self.name,)


class TableRows(Section):
    """Some files of an extract, what their columns are called, and which of their rows count."""

    file: str = "*"
    """A name within the source, with `*` as a wildcard."""
    columns: dict[str, str] = {}
    keep: dict[str, tuple[str, ...]] = {}
    """By a column's name in the header, the values of which a row must have one."""
    drop: dict[str, tuple[str, ...]] = {}

    @field_validator("keep", "drop", mode="before")
    @classmethod
    def _values_as_text(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        lists = {name: one if isinstance(one, list | tuple) else [one] for name, one in value.items()}
        return {name: [str(v) if isinstance(v, bool) else v for v in some] for name, some in lists.items()}


class Lookup(TableRows):
    """A further table that gives each row more columns."""

    file: str
    on: Annotated[dict[str, str], Field(min_length=1)]
    """The columns to match, from the name in the main table to that in this one."""

    @field_validator("on", mode="before")
    @classmethod
    def _same_names(cls, value: Any) -> Any:
        names = [value] if isinstance(value, str) else value
        return {str(name): name for name in names} if isinstance(names, list | tuple) else names


class Table(TableRows):
    """How to read some files of an extract. docs/extracts.md describes each key."""

    holds: Literal["orders", "stays", "details", "nothing"] | None = None
    type: Kind | None = None
    types: dict[str, Kind] = {}
    system: str | None = None
    placeholders: tuple[str, ...] = ()
    lookups: tuple[Lookup, ...] = ()


class Settings(Priced):
    """The options of a job. docs/configuration.md describes each."""

    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9 ._-]{0,62}$")] = "orderset"
    """The job's name. Jobs with different names never touch each other's drafts."""

    out: Path | None = None
    """The folder for the result, the drafts, the review page and the workbook."""

    workload: str | Coefficients = "seconds"
    """What to minimise: seconds, clicks or cognitive. Own coefficients go in the config."""
    sets: Annotated[int, Field(ge=0, le=200)] | Literal["auto"] | None = None
    """The most sets: 10 by default, 5 with --per-interval, or auto for as many as pay on new patients."""
    per_interval: bool = False
    """Give each interval sets of its own, instead of one library for all."""
    intervals: tuple[float, ...] | Literal["auto"] = PAPER_EDGES
    """Interval edges in hours from admission, separated by commas, or auto."""
    demand: Literal["intervals", "sittings"] = "intervals"
    """One demand is a stay's orders in one of the intervals, or in one of its sittings, at any time."""
    interval_patients: Count | None = None
    """With --intervals auto, the fewest patients in an interval."""
    interval_items: Count | None = None
    """With --intervals auto, the fewest distinct items in an interval."""
    min_patients: Count = 5
    """The fewest distinct patients behind a set or a line."""
    shrink: bool = True
    """Let the search leave out lines that barely pay, which does better on new patients."""
    safe_defaults: bool | None = None
    """Never pre-tick a high-alert drug, nor two that double each other. On by default under cued."""
    fresh: bool = False
    """Start anew, instead of from the sets of the last run in the folder."""
    rules: Rules = Rules()
    formulary: Path | None = None
    """The hospital's own table of ingredients, classes and risks, which overrides the built-in one."""
    cohorts: tuple[CohortRule, ...] = ()
    split_by: Trait | None = None
    """Make a cohort of each diagnosis, service, class or value of a table's cohort column."""
    roles: Path | None = None
    """A table from each clinician's id to a role or specialty, which overrides the source's."""
    clinicians: tuple[ClinicianRule, ...] = ()

    method: Method = "cued"
    """How to find the sets: cued, search (the default per interval), exact, mip, mip-whole or kmeans."""
    time_limit: Annotated[float, Field(gt=0)] | None = None
    """Seconds for all solving in the run. Without it the search does a fixed amount of work."""
    gap: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """Stop an integer program once it is proven within this share of the least workload."""
    as_printed: bool = False
    """Build the paper's programs with no reduction."""
    validation: Literal["folds", "latest", "off"] = Field("folds", alias="validate")
    """How to hold patients out: folds, latest or off."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """The seed of every random choice."""
    jobs: Count | None = None
    """How many cores to use; all by default."""
    cluster: str | None = None
    """The address of a Dask scheduler to run on."""

    current: str | None = None
    """Current order sets, as FHIR files or a table; the source's own by default."""
    revise: Annotated[int, Field(ge=0)] = 0
    """Also propose this many edits to the current sets."""
    plan: Count | None = None
    """Plan the changes to the current sets that save most, with at most this many lines to review."""
    decisions: Path | None = None
    """Reviewers' decisions to honour: the page's saved file, or build.xlsx."""

    item_system: tuple[str, ...] = ()
    """Name an item by its coding or identifier in this system. Repeat it in order of preference."""
    stay_class: tuple[str, ...] = ()
    """Take the top-level encounters of this class as the stays. Repeatable."""
    since: date | None = None
    """Use only stays admitted on or after this day (YYYY-MM-DD)."""
    until: date | None = None
    """Use only stays admitted on or before this day (YYYY-MM-DD)."""
    last_days: Annotated[int, Field(ge=1, le=36500)] | None = None
    """Use only stays admitted in this many whole days before today."""
    timezone: str | None = None
    """The zone of times that have none, such as America/New_York."""
    date_order: Literal["dmy", "mdy"] | None = None
    """How a table writes 01/02/2024, where its dates do not show it: dmy or mdy."""
    encoding: str | None = None
    """The code page of a table that is not Unicode, such as cp1252."""
    stays: Path | None = None
    """A table of stays, joined to tables of orders on the encounter."""
    columns: dict[str, str] = {}
    types: dict[str, Kind] = {}
    tables: tuple[Table, ...] = ()
    skip_bad_lines: bool = False
    """Count and pass over unreadable lines instead of stopping."""

    pull: Literal["auto", "search", "patients", "export"] = "auto"
    """How to pull from a server: auto, search, patients or export."""
    group: str | None = None
    """The id of the Group whose patients to pull."""
    patients: Path | None = None
    """A file of the ids of the patients to pull, one a line."""
    keep_data: bool = False
    """Keep the pulled patient data after a successful run."""
    allow_smaller: bool = False
    """Go on although the source holds far fewer orders than it did for the last run."""
    source: dict[str, Any] = Field({}, repr=False)
    target: dict[str, Any] = Field({}, repr=False)

    publish: str | None = None
    """The base URL of the server to publish the drafts to."""
    dry_run: bool = False
    """Show what publishing would change, and write nothing to the server."""
    fhir_version: Literal["R4", "R5"] = "R4"
    """The FHIR version of the files in drafts/. A server gets the version that it speaks."""
    canonical_base: Annotated[str, Field(pattern=r"^https?://[^\s|#]+$")] | None = None
    """The start of each draft's canonical URL."""
    log_format: Literal["plain", "json"] = "plain"
    """The form of log lines: plain or json."""

    @property
    def sets_per_interval(self) -> bool:
        return self.per_interval or self.method in PROGRAM_METHODS

    @property
    def max_sets(self) -> int:
        """With `sets` on auto, the data decides and this is only the default."""
        if isinstance(self.sets, int):
            return self.sets
        return 5 if self.sets_per_interval else 10

    @model_validator(mode="before")
    @classmethod
    def _search_for_each_interval(cls, values: Any) -> Any:
        if isinstance(values, dict) and "method" not in values:
            with suppress(ValidationError):
                if TypeAdapter(bool).validate_python(values.get("per_interval", False)):
                    return values | {"method": "search"}
        return values

    @field_validator("sets", mode="wrap")
    @classmethod
    def _count_or_auto(cls, value: Any, checked: ValidatorFunctionWrapHandler) -> Any:
        try:
            return checked(value)
        except ValidationError:
            raise ValueError(f"expected a whole number from 0 to 200, or auto, found {value!r}") from None

    @property
    def admissions(self) -> tuple[datetime | None, datetime | None]:
        """The half-open span of admission times, in whole days so that reruns on one day agree."""
        zone = ZoneInfo(self.timezone) if self.timezone else UTC
        first, last = self.since, self.until
        if self.last_days:
            today = datetime.now(zone).date()
            first, last = today - timedelta(days=self.last_days), today - timedelta(days=1)
        start = datetime.combine(first, time(), zone) if first else None
        end = datetime.combine(last + timedelta(days=1), time(), zone) if last and last < date.max else None
        return start, end

    @property
    def hours(self) -> tuple[float, float]:
        """The half-open span of hours from admission in which orders count. Either end may be infinite."""
        if self.demand == "sittings":
            return -math.inf, math.inf
        edges = PAPER_EDGES if self.intervals == "auto" else self.intervals
        return edges[0], edges[-1]

    @field_validator("intervals", mode="before")
    @classmethod
    def _rising_edges(cls, value: Any) -> Any:
        if value == "auto":
            return value
        try:
            edges = tuple(map(float, value.split(",") if isinstance(value, str) else value))
        except (TypeError, ValueError):
            raise ValueError(f"expected hours such as -2,0,6,24, or auto, found {value!r}") from None
        if len(edges) < 2 or not all(-1e6 < a < b < 1e6 for a, b in pairwise(edges)):
            raise ValueError("expected at least two edges in hours, each above the one before")
        return edges

    @field_validator("clinicians")
    @classmethod
    def _separate_groups(cls, rules: tuple[ClinicianRule, ...]) -> tuple[ClinicianRule, ...]:
        names = [OTHER_CLINICIANS, *(fold(rule.name) for rule in rules)]
        if len(set(names)) < len(names):
            raise ValueError(f"expected each group to have a name of its own, and not {OTHER_CLINICIANS}")
        roles = [role for rule in rules for role in sorted(set(map(fold, rule.roles)))]
        if twice := [role for role in roles if roles.count(role) > 1]:
            raise ValueError(f"the role {twice[0]!r} is in two groups")
        return rules

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        if value is None or (known := zone_named(value)):
            return value and known
        raise ValueError(f"expected a zone such as Europe/Berlin, found {value!r}")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.last_days and (self.since or self.until):
            raise ValueError("give either last_days or since and until, not both")
        if self.since and self.until and self.since > self.until:
            raise ValueError("since is after until")
        if self.sets == "auto" and self.sets_per_interval:
            raise ValueError(
                "sets = auto counts the sets of one library, so give a number with sets for each interval"
            )
        if self.plan and self.revise:
            raise ValueError("give either plan or revise, which is a plan of edits only")
        if self.plan and (self.method != "cued" or self.per_interval):
            raise ValueError(
                "a plan is for one library and is found by cued, so leave out method and per_interval"
            )
        if self.method != "cued" and any(rule.workload for rule in self.clinicians):
            raise ValueError("only the method cued takes a workload for a group of clinicians")
        if self.cohorts and self.split_by:
            raise ValueError("give either cohorts or split_by, not both")
        if len({cohort.name for cohort in self.cohorts}) < len(self.cohorts):
            raise ValueError("two cohorts have the same name")
        return self


@lru_cache(maxsize=64)
def zone_named(name: str) -> str | None:
    """A zone's own spelling, from its name in any case: Oracle writes AMERICA/NEW_YORK."""
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return next((known for known in available_timezones() if known.lower() == name.lower()), None)


def narrowed(settings: Settings, stage: type[Options]) -> Options:
    """The few settings that a stage names as the fields of its own dataclass."""
    return stage(**{name: getattr(settings, name) for name in stage.__annotations__})
