"""All that programs may rely on, as plain data.

`python -m tests.released.interface > fixtures/releases/VERSION.json` records a release. It relies on
no file's place, so it describes an old checkout as well as this one.
"""

import dataclasses
import inspect
import json
import math
import pkgutil
import typing
from collections import defaultdict
from importlib import import_module

import typer.main
from pydantic import BaseModel

import fhir_orderset
import orderset_fhir
from fhir_orderset.cli import app

MODULES = ["", ".records", ".plugins", ".result", ".settings", ".toolkit"]
IN_THE_MANUAL = ["fhir_orderset.plugins.ward_writer", "fhir_orderset.ward.simulate"]


class Interface:
    def __init__(self):
        self.offers = defaultdict(list)
        """By subject, what it has or accepts. A later release may offer more."""
        self.needs = {}
        """By subject, what a caller, a stored file or an adapter must supply. It may only shrink."""
        self.ranges = {}
        """By subject, the least and greatest number that it accepts, or None."""
        self.defaults = {}

    def add_command(self, name, command):
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        self.offers[name] += [f"argument {at} is {argument.name}" for at, argument in enumerate(arguments, 1)]
        for option in (p for p in command.params if p not in arguments):
            takes = "" if option.is_flag else " VALUE"
            self.offers[name] += [flag + takes for flag in option.opts + option.secondary_opts]
            self.offers[name] += [f"{option.opts[0]} repeated"] * option.multiple
            self._add_default(f"{name} {option.opts[0]}", option.default)
        self.needs[name] = [p.name for p in command.params if p.required]
        for word, subcommand in getattr(command, "commands", {}).items():
            self.offers[name].append(word)
            self.add_command(f"{name} {word}", subcommand)

    def add_schema(self, path, schema, definitions=None):
        """Fields go by their path, so that a class may be renamed or split."""
        definitions = definitions or schema.get("$defs", {})
        if "default" in schema:
            self._add_default(path, schema["default"])
        if "$ref" in schema:
            name = schema["$ref"].rpartition("/")[2]
            schema, definitions = definitions[name], definitions | {name: {}}  # It may hold itself.
        for choice in schema.get("anyOf", []):
            self.add_schema(path, choice, definitions)
        if values := schema.get("enum") or [schema[key] for key in ("const",) if key in schema]:
            self.offers[path] += map(json.dumps, values)
        elif "type" in schema:
            self.offers[path].append(schema["type"])
        if schema.get("type") in ("integer", "number"):
            self.ranges[path] = [_limit(schema, "Minimum", math.inf), _limit(schema, "Maximum", -math.inf)]
        if "properties" in schema:
            self.needs[path] = schema.get("required", [])
        parts = {f".{name}": part for name, part in schema.get("properties", {}).items()}
        parts |= {"[]": schema.get("items"), ".*": schema.get("additionalProperties")}
        for step, part in parts.items():
            if isinstance(part, dict):
                self.add_schema(path + step, part, definitions)

    def add_name(self, name, value):
        self.offers[name].append("exists")
        if inspect.isfunction(value):
            self._add_call(name, value)
        elif inspect.isclass(value):
            self._add_class(name, value)
        elif typing.get_origin(value) is typing.Literal:
            self.offers[name] += map(json.dumps, typing.get_args(value))
        elif isinstance(value, int) and not name.endswith("FORMAT"):
            self.offers[name].append(f"equals {value}")

    def _add_class(self, name, cls):
        if issubclass(cls, Exception):
            self.offers[name].append(f"exit status {cls.exit_status}")
            self.offers[name] += [f"is caught as {parent.__name__}" for parent in cls.__mro__[1:-2]]
            return
        ours = [parent for parent in cls.__mro__ if parent.__module__.startswith("fhir_orderset")]
        members = {key: value for parent in ours for key, value in vars(parent).items() if key[0] != "_"}
        methods = {key: value for key, value in members.items() if inspect.isfunction(value)}
        attributes = [key for key, value in members.items() if isinstance(value, property)]
        if dataclasses.is_dataclass(cls):
            self._add_call(name, cls)
            attributes += [field.name for field in dataclasses.fields(cls)]
        elif issubclass(cls, BaseModel):
            attributes += cls.model_fields
        self.offers[name] += [f"has {key}" for key in sorted(attributes)]
        for key, method in methods.items():
            self._add_call(f"{name}.{key}", method)
        if typing.Protocol in cls.__bases__:  # We call these, so a new method or argument breaks an adapter.
            self.needs[name] = [
                f"{key}({', '.join(inspect.signature(m).parameters)})" for key, m in methods.items()
            ]

    def _add_call(self, name, function):
        parameters = inspect.signature(function).parameters.values()
        for at, p in enumerate(parameters, 1):
            if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD):
                self.offers[name].append(f"argument {at} is {p.name}")
            if p.kind is not p.POSITIONAL_ONLY:
                self.offers[name].append("any keyword" if p.kind is p.VAR_KEYWORD else f"keyword {p.name}")
            self._add_default(f"{name}({p.name})", p.default)
        stars = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
        self.needs[name] = [p.name for p in parameters if p.default is p.empty and p.kind not in stars]

    def _add_default(self, subject, value):
        if isinstance(value, bool | int | float | str | list | tuple) and not subject.endswith(".format"):
            self.defaults[subject] = value


def _limit(schema, side, inwards):
    if f"exclusive{side}" in schema:
        return math.nextafter(schema[f"exclusive{side}"], inwards)
    return schema.get(side.lower())


def described():
    interface = Interface()
    interface.add_command("fhir-orderset", typer.main.get_command(app))

    modules = pkgutil.walk_packages(orderset_fhir.__path__, "orderset_fhir.")
    access = next(import_module(module.name).Access for module in modules if module.name.endswith(".access"))
    interface.add_schema("config", fhir_orderset.Settings.model_json_schema())
    interface.add_schema("config.[source|target]", access.model_json_schema())

    returns = {
        job: typing.get_type_hints(getattr(fhir_orderset, job))["return"] for job in ("compare", "publish")
    }
    interface.add_schema("result.json", fhir_orderset.Result.model_json_schema())
    interface.add_schema("compare.json", returns["compare"].model_json_schema())

    names = list(IN_THE_MANUAL)
    present = {"", *(f".{module.name}" for module in pkgutil.iter_modules(fhir_orderset.__path__))}
    for module in (import_module(f"fhir_orderset{part}") for part in MODULES if part in present):
        names += [f"{module.__name__}.{name}" for name in getattr(module, "__all__", [])]
    for name in names:
        module, _, key = name.rpartition(".")
        if hasattr(import_module(module), key):
            interface.add_name(name, getattr(import_module(module), key))
    for job, returned in returns.items():
        interface.add_name(f"what {job}() returns", returned)
    return json.loads(json.dumps(vars(interface)))


def broken(released, now):
    """A sentence for each promise of `released` that `now` does not keep."""
    faults = []
    for subject, offers in released["offers"].items():
        kept = now["offers"].get(subject, [])
        faults += [f"{subject} has lost: {offer}" for offer in offers if offer not in kept]
    for subject, needs in released["needs"].items():
        faults += [
            f"{subject} now needs: {need}" for need in now["needs"].get(subject, []) if need not in needs
        ]
    for subject, (least, most) in released["ranges"].items():
        low, high = now["ranges"].get(subject, (None, None))
        if (low is not None and (least is None or low > least)) or (
            high is not None and (most is None or high < most)
        ):
            faults.append(f"{subject} has a narrower range")
    for subject, default in released["defaults"].items():
        if now["defaults"].get(subject) != default:
            faults.append(f"{subject} has another default")
    return faults


if __name__ == "__main__":
    sections = (
        f' "{section}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in facts.items())
        + "\n }"
        for section, facts in described().items()
    )
    print("{\n" + ",\n".join(sections) + "\n}")
