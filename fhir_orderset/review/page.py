"""review.html: one file with its own style and script, which asks nothing of the network.

Templates render every view, so the page reads without scripts. The script adds moving about, search
and decisions.
"""

import base64
import hashlib
import zlib
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fhir_orderset.decisions.carried import edits_of, is_decided, predecessor, under_review, unedited_lines
from fhir_orderset.result import Result
from fhir_orderset.review import changes, charts, data_check, flags, formulary_sheet, layout, steps, wording
from fhir_orderset.review.alternatives import comparisons
from fhir_orderset.review.savings import by_group, extremes, foremost, in_brief, of_edits, savings, verdict
from fhir_orderset.settings import Settings

MOST_PLAIN_BYTES = 1_500_000
"""Past this size the audits and comparisons are compressed, and the browser unpacks those it shows."""

MOST_COMPARED_LINES = 10_000
"""Past this many, the sets that are only compared with name their lines and give no evidence for each."""

_STYLES = ("page.css", "sets.css", "charts.css", "data_check.css", "print.css")
_SCRIPTS = (
    "dom.js",
    "ledger.js",
    "deciding.js",
    "minutes.js",
    "comparing.js",
    "flags.js",
    "search.js",
    "views.js",
)


class _Items:
    """Numbers for the items, since a key is long and stands on many lines."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def __call__(self, item: str) -> int:
        return self.numbers.setdefault(item, len(self.numbers))


def render_page(result: Result, variants: Sequence[Result] = ()) -> str:
    """`variants` are results on the same data, to compare with. Only `result` takes decisions."""
    items = _Items()
    shared = {"result": result, "item_number": items}
    cohorts = [wording.Figures(cohort, result.min_patients) for cohort in result.cohorts]
    compared_lines = sum(len(s.lines) for other in variants for cohort in other.cohorts for s in cohort.sets)
    views = [
        {
            name: render(
                f"{name}.html",
                **shared,
                key=f"c{index}",
                figures=figures,
                compared=comparisons(result, figures.cohort, variants),
                terse=compared_lines > MOST_COMPARED_LINES,
            )
            for name in ("audit", "workload")
        }
        for index, figures in enumerate(cohorts)
    ]
    if sum(len(markup) for view in views for markup in view.values()) > MOST_PLAIN_BYTES:
        views = [{name: _packed(markup) for name, markup in view.items()} for view in views]
    style, start, script = assets(_STYLES), assets(["start.js"]), assets(_SCRIPTS)
    return render(
        "page.html",
        **shared,
        job="" if result.job == Settings().name else result.job,
        cohorts=cohorts,
        views=[{name: Markup(markup) for name, markup in view.items()} for view in views],
        data=lambda: _data(result, items),
        style=Markup(style),
        start=Markup(start),
        script=Markup(script),
        policy=Markup(
            f"default-src 'none'; style-src '{digest(style)}'; img-src data:; "
            f"script-src '{digest(start)}' '{digest(script)}'; base-uri 'none'; form-action 'none'"
        ),
    )


def _data(result: Result, items: _Items) -> dict[str, Any]:
    """What the script needs. It holds no count."""
    entries = under_review(result)
    sets = [
        entry.model_dump(include={"id", "cohort", "display", "revises"})
        | {"on": [items(item) for item in entry.on], "off": [items(item) for item in entry.off]}
        for entry in entries
    ]
    return {
        "format": layout.FORMAT,
        "fingerprint": digest(repr(result)),
        "sets": sets,
        "decided": [
            entry.model_dump(include={"id", "title", "comment", "lines", "verdict"})
            for entry in entries
            if is_decided(entry)
        ],
        "items": list(items.numbers),
    }


def render(template: str, **context: Any) -> str:
    return layout.printable(_environment().get_template(template).render(context))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("fhir_orderset.review"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(
        number=wording.number,
        percent=wording.percent,
        share=wording.share,
        plural=wording.plural,
        hour=wording.hour,
        position=charts.position,
    )
    environment.globals.update(
        wording=wording,
        FORMULARY=formulary_sheet.SOURCE,
        data_check=data_check,
        Axis=charts.Axis,
        stack=charts.stack,
        savings=savings,
        of_edits=of_edits,
        in_brief=in_brief,
        by_group=by_group,
        changes=changes,
        flags=flags,
        steps=steps,
        polyline=charts.polyline,
        foremost=foremost,
        extremes=extremes,
        verdict=verdict,
        edits_of=edits_of,
        predecessor=predecessor,
        unedited_lines=unedited_lines,
    )
    return environment


def assets(names: Sequence[str]) -> str:
    folder = files("fhir_orderset.review") / "assets"
    return "\n".join((folder / name).read_text("utf-8") for name in names)


def digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _packed(markup: str) -> str:
    packed = base64.b64encode(zlib.compress(markup.encode())).decode()
    return f'<p class="quiet" data-packed="{packed}">This view needs a browser that runs scripts.</p>'
