"""Flags, made from the fields of `Settings` so that each option is declared once."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from fhir_orderset.cli.logs import start_logging
from fhir_orderset.runtime.config import load_settings
from fhir_orderset.settings import Settings

PANELS = {
    "Sets": [
        "workload",
        "sets",
        "per_interval",
        "min_patients",
        "shrink",
        "current",
        "plan",
        "revise",
        "decisions",
        "fresh",
        "safe_defaults",
        "formulary",
    ],
    "Demand": [
        "demand",
        "intervals",
        "interval_patients",
        "interval_items",
        "split_by",
        "roles",
        "since",
        "until",
        "last_days",
    ],
    "Solving": ["method", "time_limit", "gap", "as_printed", "validation", "seed", "jobs", "cluster"],
    "Reading": ["stays", "item_system", "stay_class", "timezone", "date_order", "encoding", "skip_bad_lines"],
    "Pulling": ["pull", "group", "patients", "keep_data", "allow_smaller"],
    "Output": ["out", "name", "fhir_version", "canonical_base", "publish", "dry_run", "log_format"],
}
EVERY_OPTION = [name for names in PANELS.values() for name in names]

_METAVARS = {
    "N": (
        "sets",
        "min_patients",
        "plan",
        "revise",
        "interval_patients",
        "interval_items",
        "last_days",
        "seed",
        "jobs",
    ),
    "PATH": ("current", "decisions", "patients", "formulary"),
    "FILE": ("stays", "roles"),
    "DIR": ("out",),
    "DAY": ("since", "until"),
    "URL": ("publish", "canonical_base", "item_system"),
    "S": ("time_limit",),
    "SHARE": ("gap",),
    "A,B,...": ("intervals",),
    "ADDRESS": ("cluster",),
}

Command = Callable[..., None]


def all_but(*names: str) -> list[str]:
    return [name for name in EVERY_OPTION if name not in names]


def with_settings(names: Sequence[str]) -> Callable[[Command], Command]:
    """Give a command `--config` and these flags, and call it with `settings` in their place."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def shell(config: Path | None, **given: Any) -> None:
            flags = {Settings.model_fields[name].alias or name: given.pop(name) for name in names}
            start_logging(flags["log_format"] or "plain")
            settings = load_settings(
                config, **{key: value for key, value in flags.items() if value is not None}
            )
            start_logging(settings.log_format)
            command(settings=settings, **given)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
        about_config = typer.Option(metavar="FILE", help="A TOML file with any option. A flag wins.")
        parameters = [*own, _keyword("config", Annotated[Path | None, about_config]), *map(_flag, names)]
        shell.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        shell.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return shell

    return decorate


def _flag(name: str) -> inspect.Parameter:
    """Values stay text here, so that flags and the config are checked by the same model."""
    field = Settings.model_fields[name]
    flag, kind = (field.alias or name).replace("_", "-"), field.annotation
    kind = bool if kind == bool | None else kind
    has_default = isinstance(field.default, str | int) and not isinstance(field.default, bool)
    option = typer.Option(
        f"--{flag}/--no-{flag}" if kind is bool else f"--{flag}",
        help=f"{field.description}{f' Default: {field.default}.' if has_default else ''}",
        metavar=None if kind is bool else next((m for m, some in _METAVARS.items() if name in some), "NAME"),
        rich_help_panel=next(panel for panel, names in PANELS.items() if name in names),
        show_default=False,
    )
    text: Any = bool if kind is bool else list[str] if kind == tuple[str, ...] else str
    return _keyword(name, Annotated[text | None, option])


def _keyword(name: str, annotation: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


Source = Annotated[
    str,
    typer.Argument(help="A FHIR base URL, FHIR files, a table of orders, or a folder or zip of tables."),
]
