"""A pull in progress: what has come, what each task has reached, and what the reader must be told."""

import threading
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, TypeVar

from fhir_orderset.errors import ServerError
from fhir_orderset.toolkit import Step, log
from orderset_fhir.client.answers import UNREADABLE, Issue
from orderset_fhir.client.client import Client
from orderset_fhir.client.pages import Outline, Resource, outline
from orderset_fhir.server.forms import Forms
from orderset_fhir.server.links import Links, patient_of
from orderset_fhir.server.own_names import OwnNames
from orderset_fhir.server.scope import Scope
from orderset_fhir.server.spool import Spool
from orderset_fhir.server.workers import work_through

T = TypeVar("T")

MOST_WARNINGS = 10
WARNING = "The server warned"


class Pull:
    """Threads may share it. A task's state is whatever it last saved; `done` marks its end."""

    def __init__(self, client: Client, scope: Scope, forms: Forms, spool: Spool, step: Step) -> None:
        self.client = client
        self.scope = scope
        self.spool = spool
        self.forms = forms
        self.links = Links()
        self.own_names = OwnNames(client.base, client.capabilities.own_address)
        self.notes: set[str] = set()
        self.states: defaultdict[str, dict[str, Any]] = defaultdict(dict)
        self.found: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
        """The ids, hashed, that each interrupted search had found."""
        self.patients: frozenset[str] | None = None
        """Where set, the resources of anyone else are left out."""
        self._step = step
        self._lock = threading.Lock()

    def resume(self) -> None:
        for entry, lines in self.spool.replay():
            heads = []
            for line in lines.splitlines():
                with suppress(*UNREADABLE):
                    heads.append(outline(line))
            self.found[entry.task].extend(map(hash, entry.state.pop("ids", ())))
            self.notes.update(entry.state.get("notes", ()))
            self.states[entry.task] = entry.state
            self._register(heads)
        log.info("Resuming an interrupted pull, which holds %s resources", f"{self._step.done:,}")

    def each(self, tasks: Iterable[T], work: Callable[[T], object]) -> None:
        work_through(tasks, work, self.client.access.concurrency)

    def keep(
        self, task: str, state: dict[str, Any], resources: Iterable[Resource] = (), patient: str | None = None
    ) -> None:
        """Save a task's state together with the resources that brought it there.

        Servers ignore parameters, so what a search asked of them is checked again here.
        """
        patients: Collection[str] | None = {patient} if patient else self.patients
        heads, lines = [], defaultdict(list)
        for head, text in map(self.own_names.made_relative, resources):
            kind = head.resource_type
            if kind not in self.scope.kept:
                continue
            if patients and (subject := patient_of(head)) and subject not in patients:
                if patient:
                    self.note("Searches for one patient also returned others' records, which were left out.")
                continue
            heads.append(head)
            lines[kind].append(text)
        self.spool.add(task, state, {kind: _ndjson(texts) for kind, texts in lines.items()})
        self._register(heads)

    def save(self, task: str, state: dict[str, Any]) -> None:
        """Set a task's state, for this run and the next."""
        self.states[task] = state
        self.spool.add(task, state, {})

    def keep_deletions(self, task: str, resources: Iterable[Resource]) -> None:
        """Save an export's Bundles of DELETE requests, which the reader applies."""
        bundles = [text for head, text in resources if head.resource_type == "Bundle"]
        self.spool.add(task, {}, {"Bundle": _ndjson(bundles)})

    def note(self, sentence: str) -> None:
        with self._lock:
            crowded = sentence.startswith(WARNING) and len(self.notes) >= MOST_WARNINGS
            if sentence in self.notes or (crowded and "incomplete" not in sentence):
                return
            self.notes.add(sentence)
        self.spool.add("notes", {"notes": [sentence]}, {})

    def widen(self, cause: str) -> None:
        """Say that more patient data is asked for than the job will use: now, and in the result."""
        sentence = f"The pull is wider than the job: {cause}."
        if sentence not in self.notes:
            self.note(sentence)
            log.warning("%s", sentence)

    def heed(self, issues: Iterable[Issue], about: str, url: str) -> None:
        """Pass a server's warnings on to the reader. Its errors mean that something is missing."""
        for issue in issues:
            words = self.client.mask.quote(issue.text, url)
            if issue.is_error:
                self.incomplete(f'The server reported an error in {about} ("{words}")')
            elif "incomplete" in f"{issue.code} {issue.text}".lower() or issue.code == "too-costly":
                self.note(f'{WARNING} that {about} may be incomplete: "{words}"')
            elif issue.severity == "warning" and not _only_says_empty(issue):
                self.note(f'{WARNING} about {about}: "{words}"')

    def incomplete(self, cause: str) -> None:
        """Fail, unless the user has chosen to go on and be told."""
        if not self.client.access.allow_incomplete:
            raise IncompleteError(
                f"{cause}; shorten the window, try another --pull, or set source.allow_incomplete "
                "to work from part of the data."
            )
        self.note(f"{cause}, so the data is incomplete.")

    def _register(self, heads: list[Outline]) -> None:
        with self._lock:
            self.client.mask.add_ids(self.links.add(heads))
        self._step.advance(len(heads))


class IncompleteError(ServerError):
    """The server did not give everything that was asked of it."""


def _ndjson(texts: list[bytes]) -> bytes:
    """JSON has line breaks only between its tokens."""
    return b"\n".join([*(text.replace(b"\n", b"").replace(b"\r", b"") for text in texts), b""])


def _only_says_empty(issue: Issue) -> bool:
    """Epic warns of every search that finds nothing."""
    return "no results" in issue.text.lower()
