"""An experiment as its user describes it: in a TOML file, in a preset, by flags, or by several of them."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from rndframe.errors import InputError, unknown
from rndframe.model.instance import Instance
from rndframe.model.objective import Objective
from rndframe.parameters import Configurable, configure
from rndframe.plan_file import placed_in, toml_text
from rndframe.registry.discovery import registry
from rndframe.registry.entries import ExperimentPreset
from rndframe.registry.sources import is_file

MAX_RUNS = 1_000_000
_GOALS = {"sites", "budget", "coverage"}


def _listed(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return value if isinstance(value, Sequence) and not isinstance(value, str) else [value]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


Entries = Annotated[list[Any], BeforeValidator(_listed), Field(min_length=1)]
Amount = Annotated[float, BeforeValidator(_not_boolean), Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]


class Design(Configurable):
    """An experiment as the user describes it. The fields are the keys of its TOML file."""

    name: ClassVar[str] = "experiment"

    instances: Entries = Field(default=["city1k"])
    algorithms: Entries = Field(default=["temper"])
    runs: Annotated[Whole, Field(ge=1, le=MAX_RUNS)] = 10
    seed: Whole = 0
    shared_seeds: bool = False
    feem: Amount | None = None
    seconds: Amount | None = None
    target: Amount | None = None
    feem_unit: Literal["active", "candidates"] = "active"
    objective: Any = Objective()
    time_limit: Amount | None = None


class AlgorithmSpec(Configurable):
    """One of an experiment's algorithms, with its label, its parameters and those to vary."""

    name: ClassVar[str] = "algorithm table"

    algorithm: Any
    label: Annotated[str, Field(min_length=1)] | None = None
    parameters: dict[str, Any] = Field(default={})
    vary: dict[str, Entries] = Field(default={})

    @property
    def title(self) -> str:
        return self.algorithm if isinstance(self.algorithm, str) else getattr(self.algorithm, "name", "")


def describe(experiment: str | os.PathLike[str] | Mapping[str, Any] | None, **given: Any) -> Design:
    """The design of an experiment, overridden by each argument in `given` that is not None.

    A bare name among the given instances or algorithms picks the experiment's entry of that name, with its
    options. In the design, each instance is a table with a `source`, and each algorithm is an AlgorithmSpec.
    """
    base = _base(experiment)
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(given.get("objective"), Mapping):
        given["objective"] = _amended(base.objective, given["objective"])
    design = _checked(dict(base) | given)
    instances = [e for new in design.instances for e in _same_instances(new, base.instances) or [new]]
    algorithms = [e for new in design.algorithms for e in _same_algorithms(new, base.algorithms) or [new]]
    narrowed = {"instances": instances, "algorithms": algorithms}
    return design.model_copy(update={key: narrowed[key] for key in narrowed.keys() & given.keys()})


def from_files(entry: Mapping[str, Any]) -> bool:
    """Whether a design's instance is read from files, rather than given as an Instance or by its name."""
    return not isinstance(entry["source"], Instance) and is_file(entry["source"])


def _base(experiment: str | os.PathLike[str] | Mapping[str, Any] | None) -> Design:
    """The design in a preset, a TOML file or a mapping, before anything overrides it."""
    if experiment is None or isinstance(experiment, Mapping):
        return _checked(experiment or {})
    presets = [entry for entry in registry().entries("preset") if isinstance(entry.item, ExperimentPreset)]
    path = Path(experiment)
    is_preset = any(entry.name == experiment for entry in presets)
    if is_preset or not (path.is_file() or path.suffix or path.parent != Path()):
        return _checked(registry().pick("preset", str(experiment), presets).item.plan)
    try:
        design = _checked(tomllib.loads(_text_of(path)))
    except (InputError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path}: {error}") from None
    return design.model_copy(
        update={"instances": [_relative_to_file(path, entry) for entry in design.instances]}
    )


def _text_of(path: Path) -> str:
    text = toml_text(path)
    if not text.strip():
        raise InputError("the file is empty. Give it `instances` and `algorithms`.")
    return text


def _relative_to_file(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    """An instance's table, with its paths taken from the folder of the experiment's file."""
    if isinstance(entry["source"], str) and from_files(entry):
        entry = entry | {"source": str(path.parent / Path(entry["source"]).expanduser())}
    return placed_in(path.parent, entry)


def _checked(values: Mapping[str, Any]) -> Design:
    design = configure(Design, values)
    return design.model_copy(
        update={
            "instances": [_instance_table(entry) for entry in design.instances],
            "algorithms": [_algorithm_spec(entry) for entry in design.algorithms],
            "objective": _objective(design.objective),
        }
    )


def _instance_table(entry: Any) -> dict[str, Any]:
    table = {"source": None, **entry} if isinstance(entry, Mapping) else {"source": entry}
    source = table["source"]
    is_source = isinstance(source, str | os.PathLike | Instance) or _is_frame(source)
    if not (is_source or (source is None and "distances" in table)):
        raise InputError(f"An instance is a name, a file, or a table with a `source`; got {entry!r}.")
    return table


def _is_frame(source: Any) -> bool:
    return any(kind.__name__ == "DataFrame" for kind in type(source).__mro__)


def _algorithm_spec(entry: Any) -> AlgorithmSpec:
    if isinstance(entry, AlgorithmSpec):
        return entry
    return configure(AlgorithmSpec, entry if isinstance(entry, Mapping) else {"algorithm": entry})


def _objective(value: Any) -> Objective:
    if isinstance(value, Objective):
        return value
    if not isinstance(value, Mapping):
        raise InputError(f"The objective is a table, such as {{sites = 40}}; got {value!r}.")
    known = [field.name for field in fields(Objective)]
    for key in value.keys() - known:
        raise unknown("objective key", key, known)
    try:
        return Objective(**value)
    except TypeError:
        raise InputError(f"The objective takes numbers and lists of site ids; got {dict(value)}.") from None


def _amended(objective: Objective, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The objective's fields with `changes` applied. A new goal replaces the old one, and the rest stays."""
    dropped = _GOALS if _GOALS & changes.keys() and objective.maximise is None else set()
    dropped = dropped | {"least"} if "maximise" in changes else dropped
    dropped = dropped | {"least"} if {"sites", "budget"} & changes.keys() else dropped
    return {key: value for key, value in vars(objective).items() if key not in dropped} | dict(changes)


def _same_instances(new: dict[str, Any], among: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The entries that a bare name or path picks out."""
    wanted = new["source"]
    if len(new) > 1 or not isinstance(wanted, str | os.PathLike):
        return []

    def matches(entry: dict[str, Any]) -> bool:
        if not isinstance(entry["source"], str | os.PathLike):
            return wanted == entry.get("name")
        path = Path(entry["source"])
        return wanted == entry.get("name", path.stem) or Path(wanted).resolve() == path.resolve()

    return list(filter(matches, among))


def _same_algorithms(new: AlgorithmSpec, among: list[AlgorithmSpec]) -> list[AlgorithmSpec]:
    """The entries that a bare name or label picks out."""
    if not isinstance(new.algorithm, str) or new.model_fields_set != {"algorithm"}:
        return []
    return [entry for entry in among if new.algorithm in (entry.label, entry.title)]
