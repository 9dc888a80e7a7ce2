"""`fhir-orderset compare`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import fhir_orderset
from fhir_orderset.cli import summary
from fhir_orderset.cli.options import Source, all_but, with_settings
from fhir_orderset.jobs.workspace import out_folder
from fhir_orderset.profiles import PROFILES
from fhir_orderset.runtime.config import load_settings
from fhir_orderset.settings import Settings

if TYPE_CHECKING:
    from fhir_orderset.jobs.compare import Row

_LABELS = ["Cohort", "Profile", "Method", "Sets"]
_RESULTS = ["Workload", "Saving", "Held out", "Cued", "Set size", "A la carte"]
_EFFORTS = ["Variables", "Constraints", "Seconds", "Gap"]


@with_settings(
    all_but(
        "workload",
        "method",
        "sets",
        "decisions",
        "fresh",
        "publish",
        "dry_run",
        "fhir_version",
        "canonical_base",
    )
)
def compare(
    source: Source,
    settings: Settings,
    workloads: Annotated[
        list[str] | None, typer.Option("--workload", metavar="A,B,...", help="The profiles. Default: all.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="A,B,...", help="The methods. Default: kmeans,search."),
    ] = None,
    set_counts: Annotated[
        list[str] | None,
        typer.Option("--sets", metavar="A,B,...", help="The most sets per interval. Default: 1,2,5."),
    ] = None,
) -> None:
    """Compare profiles, methods and numbers of sets on the same orders."""
    out = out_folder(None, settings)
    own = [] if isinstance(settings.workload, str) else [settings.workload]
    axes = {
        "workloads": _values("workload", workloads) or [*own, *PROFILES],
        "methods": _values("method", methods),
        "set_counts": _values("sets", set_counts),
    }
    comparison = fhir_orderset.compare(
        source, out, settings, **{name: some for name, some in axes.items() if some}
    )
    rows = [[*_LABELS, *_RESULTS, *_EFFORTS], *map(_cells, comparison.rows)]
    if len({row.cohort for row in comparison.rows}) == 1:
        rows = [row[1:] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    words = rows[0].index("Workload")
    table = [
        "  ".join(
            cell.ljust(w) if n < words else cell.rjust(w)
            for n, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
    summary.show(
        [
            *summary.of_input(comparison.input, simulated=comparison.simulated),
            "",
            *table,
            "",
            "Savings are against no sets, at best use. Cued is held out, and follows the cues.",
            "Set size is on lines per set; the gap is a share of the saving.",
            f"Each interval is in {out / 'compare.json'}. Open {out / 'review.html'} to browse the sets.",
        ],
        settings,
    )


def _values(key: str, given: list[str] | None) -> list[Any]:
    """Each value of a repeated or comma-separated flag, checked as that option is."""
    values = [value.strip() for text in given or [] for value in text.split(",")]
    return [getattr(load_settings(None, **{key: value}), key) for value in values]


def _cells(row: "Row") -> list[str]:
    sizes = [interval.mean_set_size for interval in row.intervals if interval.mean_set_size]
    figures = [
        (row.workload, ",.1f"),
        (1 - row.workload / row.no_sets, "z.1%"),
        (row.held_out_saving, "z.1%"),
        (row.cued.held_out_saving if row.cued else None, "z.1%"),
        (sum(sizes) / len(sizes) if sizes else None, ".1f"),
        (sum(interval.a_la_carte_orders for interval in row.intervals), ","),
        (row.effort.variables, ","),
        (row.effort.constraints, ","),
        (row.effort.seconds, ".2f"),
        (row.gap.of_saving if row.gap else None, "z.1%"),
    ]
    sets = f"{row.max_sets} {'each' if row.per_interval else 'in all'}"
    return [
        row.cohort,
        row.profile,
        row.method,
        sets,
        *("-" if v is None else format(v, f) for v, f in figures),
    ]
