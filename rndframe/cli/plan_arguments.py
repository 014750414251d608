"""A plan file on the command line, turned into the flags that it stands for."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rndframe.plan_file import PlanFile, is_plan_file, not_overridden
from rndframe.settings import id_list

ID_KEYS = ("require", "forbid", "gateway", "select")


def with_plan(name: str, command: Any, words: Sequence[str]) -> list[str]:
    """Returns the words after the command's name, with a plan file replaced by its flags and its instance."""
    options = {flag: each for each in command.params for flag in each.opts if flag.startswith("-")}
    given, place = _scan(words, options)
    if place is None or not is_plan_file(words[place]) or "--help" in words:
        return list(words)
    plan = PlanFile.read(words[place])
    values = not_overridden(plan.placed(), given)
    if "out" in values:
        values["out"] = _outputs(name, plan, values)
    if not any(file.lower().endswith((".html", ".htm")) for file in given.get("out", values.get("out", ()))):
        values = {key: value for key, value in values.items() if key not in ("basemap", "basemap_credit")}
    flags = [word for key in values if _flag(key) in options for word in _words(key, values[key])]
    instance = []
    if name != "link":
        plan.check_has_sites()
        instance = [_as_argument(values["instance"])] if "instance" in values else []
    return [*flags, *words[:place], *instance, *words[place + 1 :]]


def _scan(words: Sequence[str], options: Mapping[str, Any]) -> tuple[dict[str, list[str]], int | None]:
    """Finds the flags that are given, with their texts, and the place of the first word that is no flag."""
    given: dict[str, list[str]] = {}
    place, rest = None, enumerate(words)
    for number, word in rest:
        flag, equals, text = word.partition("=") if word.startswith("--") else (word[:2], word[2:], word[2:])
        if option := options.get(flag):
            if not (option.is_flag or equals):
                _, text = next(rest, (0, ""))
            name = next(each for each in option.opts if each.startswith("--"))
            given.setdefault(name[2:].replace("-", "_"), []).append(text)
        elif place is None and not word.startswith("-"):
            place = number
    return given, place


def _outputs(name: str, plan: PlanFile, values: Mapping[str, Any]) -> list[str]:
    """Returns the files in `out` that this command writes.

    They hold the plan's own answer, so another command's answer must not replace them.
    """
    answers_the_plan = name == "solve" or (name == "evaluate" and "select" in values)
    own = []
    for file in values["out"]:
        if name == "build" if file.lower().endswith(".npz") else answers_the_plan:
            own.append(file)
    if not own:
        print(f"{name} does not write the files in {plan.path}'s `out`. Give it --out.", file=sys.stderr)
    return own


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _words(key: str, value: Any) -> Iterator[str]:
    if value is True:
        yield _flag(key)
    elif key in ID_KEYS:
        yield f"{_flag(key)}={id_list(value)}"
    elif isinstance(value, Mapping):
        for name, each in value.items():
            yield f"{_flag(key)}={name}={each if isinstance(each, str) else json.dumps(each, default=str)}"
    else:
        for each in value if isinstance(value, list) else [value]:
            yield f"{_flag(key)}={each}"


def _as_argument(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path
