"""plan.toml: the flags of a command, kept in a file by their names."""

from __future__ import annotations

import codecs
import math
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rndframe.errors import InputError, unknown
from rndframe.files import replacing
from rndframe.settings import settings, site_ids

if TYPE_CHECKING:
    from rndframe.model.objective import Objective

VERSION = 1
_MOST_BYTES = 10_000_000


class _WrongKind(Exception):
    """A value is not of its key's kind. The message says what that kind is."""


def _text(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise _WrongKind("text in quotes, or a number")
    return value


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise _WrongKind("a number, without quotes")
    return value


def _whole(value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, int):
        raise _WrongKind("a whole number, without quotes")
    return value


def _switch(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _WrongKind("true or false, without quotes")
    return value


def _file(value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _WrongKind("the name of a file, in quotes")
    if any(letter < " " for letter in value):  # as "data\terrain.tif" has a tab
        raise _WrongKind("a path with / between its folders, or in 'single quotes'")
    return value


def _several(read: Callable[[Any], Any]) -> Callable[[Any], list[Any]]:
    return lambda value: [read(each) for each in (value if isinstance(value, list) else [value])]


def _ids(value: Any) -> list[str]:
    """A list of ids, or the flag's own text. 1.10 would be read as 1.1, so it needs its quotes."""
    if isinstance(value, str):
        return list(site_ids([value]))
    ids = value if isinstance(value, list) else [value]
    if not all(type(each) in (str, int) for each in ids):
        raise _WrongKind('a list of ids in quotes, such as ["A", "B"]')
    return [str(each) for each in ids]


def _parameters(value: Any) -> dict[str, Any]:
    if isinstance(value, Mapping) and None not in value.values():
        return dict(value)
    pairs = value if isinstance(value, list) else [value]
    if not all(isinstance(pair, str) and "=" in pair for pair in pairs):
        raise _WrongKind("a table, such as { height = 30 }")
    return settings(pairs, "each entry")


def _columns(value: Any) -> list[str]:
    """Returns ROLE=NAME texts. In TOML, the role demand.lat is a table inside the table."""
    if not isinstance(value, Mapping):
        return [str(pair) for pair in _several(_text)(value)]
    pairs = []
    for role, name in value.items():
        if isinstance(name, Mapping):
            pairs += [f"{role}.{pair}" for pair in _columns(name)]
        else:
            pairs.append(f"{role}={_text(name)}")
    return pairs


def _classes(value: Any) -> Any:
    if isinstance(value, Mapping):
        return ",".join(f"{code}={_text(height)}" for code, height in value.items())
    return _file(value)


def _keys(read: Callable[[Any], Any], names: str) -> dict[str, Callable[[Any], Any]]:
    return dict.fromkeys(names.split(), read)


INSTANCE_KEYS = {
    **_keys(_text, "radius grid crs sheet encoding cell terrain_unit clutter_unit sea_level demand_per"),
    **_keys(_text, "format model radio reliability link_range capacity traffic"),
    **_keys(_switch, "skip_invalid keep_far voids_are_sea"),
    **_keys(_several(_file), "area demand distances terrain clutter"),
    **_keys(_file, "equipment links calibration"),
    **_keys(_parameters, "model_set link_set"),
    "columns": _columns,
    "clutter_classes": _classes,
}
QUESTION_KEYS = {
    **_keys(_whole, "sites redundancy hops"),
    **_keys(_number, "coverage budget"),
    **_keys(_text, "least relative_to maximise assign"),
    **_keys(_ids, "require forbid gateway"),
    **_keys(_switch, "exempt_hosts connected"),
    "constraint": _several(_text),
}
KEYS = {
    **INSTANCE_KEYS,
    **QUESTION_KEYS,
    **_keys(_text, "algorithm feem_unit title basemap basemap_credit"),
    **_keys(_number, "feem seconds target bound_seconds memory"),
    **_keys(_whole, "seed jobs"),
    **_keys(_switch, "bound json"),
    **_keys(_file, "instance certificate check"),
    "set": _parameters,
    "select": _ids,
    "out": _several(_file),
}
_OBJECTIVE_FIELDS = {
    "require": "required",
    "forbid": "forbidden",
    "gateway": "gateways",
    "constraint": "constraints",
}
_BY_KEY = ("model_set", "link_set", "set", "columns")  # a flag changes one entry, and the others stay
# A flag also overrides the keys that cannot go with it.
_REPLACES = {
    "sites": ("coverage", "least"),
    "budget": ("coverage", "least"),
    "coverage": ("sites", "budget"),
    "links": ("link_range", "link_set"),
    "link_range": ("links",),
    "link_set": ("links",),
    "check": (*QUESTION_KEYS, "certificate", "seconds", "jobs"),
}


def is_plan_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def _usual(spelling: str) -> str:
    return "model" if spelling == "shape" else spelling.replace("-", "_")


def checked(given: Mapping[str, Any]) -> dict[str, Any]:
    """The values under their keys' usual spelling, each in the one form that its kind has."""
    values: dict[str, Any] = {}
    for spelling, value in given.items():
        key = _usual(spelling)
        if key not in KEYS:
            raise unknown("key", spelling, KEYS)
        if key in values:
            raise InputError(f"{key} is given twice, the second time as {spelling}.")
        try:
            values[key] = KEYS[key](value)
        except _WrongKind as kind:
            raise InputError(f"{spelling} must be {kind}; got {repr(value)[:200]}.") from None
    return values


def not_overridden(values: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The values that still count beside the `given` flags, or the given options of `rndframe.load`."""
    dropped = {key for key in given if key not in _BY_KEY}
    has_own_goal = "maximise" in given or "maximise" in values  # under which these are limits, and combine
    for key in given:
        if not (has_own_goal and key in ("sites", "budget", "coverage")):
            dropped.update(_REPLACES.get(key, ()))
    if "maximise" in given:
        dropped.add("least")
    if "algorithm" in given and given["algorithm"] != [values.get("algorithm")]:
        dropped.add("set")
    return {key: value for key, value in values.items() if key not in dropped and is_set(value)}


@dataclass(frozen=True)
class PlanFile:
    """A plan file's place and its `checked` values. Paths are as written, and count from its folder."""

    path: Path
    values: Mapping[str, Any]

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> PlanFile:
        path = Path(path).expanduser()
        try:
            return cls.of(path, read_toml(path))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @classmethod
    def of(cls, path: Path, given: Mapping[str, Any]) -> PlanFile:
        if (version := given.get("version", VERSION)) not in (VERSION, str(VERSION)):
            raise InputError(f"This rndframe reads version {VERSION}, not {version!r}. Upgrade it.")
        return cls(path, checked({key: value for key, value in given.items() if key != "version"}))

    def inputs(self) -> list[str]:
        """The names of the files that the instance is built from."""
        names: list[str] = []

        def note(name: str) -> str:
            names.append(name)
            return name

        read = {key: value for key, value in self.values.items() if key in (*INSTANCE_KEYS, "instance")}
        PlanFile(self.path, read).with_paths(note)
        return names

    def with_paths(self, change: Callable[[str], str]) -> PlanFile:
        """Returns a copy in which each name of a file has been put through `change`."""
        return PlanFile(self.path, _with_paths(self.values, self.path.parent, change))

    def placed(self) -> dict[str, Any]:
        """The values, with paths that count from the working directory."""
        return placed_in(self.path.parent, self.values)

    def check_has_sites(self) -> None:
        if not (self.values.get("instance") or self.values.get("distances")):
            raise InputError(f'{self.path} names no sites. Add a line such as instance = "sites.csv".')

    def load_arguments(self, **overrides: Any) -> tuple[str | None, dict[str, Any]]:
        """The source and the options of `rndframe.load`. An override of None removes its option."""
        placed, overrides = self.placed(), {_usual(key): value for key, value in overrides.items()}
        given = {key: value for key, value in overrides.items() if value is not None}
        given = {key: value for key, value in given.items() if key not in _BY_KEY or value}
        options = {key: value for key, value in not_overridden(placed, given).items() if key in INSTANCE_KEYS}
        for key, value in overrides.items():
            if isinstance(options.get(key), Mapping) and isinstance(value, Mapping):
                value = options[key] | dict(value)
            elif key == "columns" and key in options and value:
                if isinstance(value, Mapping):
                    value = [f"{role}={name or ''}" for role, name in value.items()]
                value = options[key] + ([value] if isinstance(value, str) else list(value))
            options[key] = value
        return placed.get("instance"), options

    def question(self) -> dict[str, Any]:
        return {key: value for key, value in self.values.items() if key in QUESTION_KEYS}

    def objective(self) -> Objective:
        return objective_of(self.question())

    def text(self, earlier: str = "", comments: Mapping[str, str] | None = None) -> str:
        """Returns it as TOML. The file's `earlier` text keeps its comments and its unchanged lines."""
        import tomlkit

        document = tomlkit.parse(earlier)
        document.setdefault("version", VERSION)
        kept = set()
        for spelling in [spelling for spelling in document if spelling != "version"]:
            [(key, value)] = checked({spelling: document.unwrap()[spelling]}).items()
            if key not in self.values:
                del document[spelling]
            elif value != self.values[key]:
                document[spelling] = _item(self.values[key])
            kept.add(key)
        for key in (key for key in self.values if key not in kept):
            document[key] = item = _item(self.values[key])
            if comments and key in comments:
                item.comment(comments[key])
        return tomlkit.dumps(document)


def objective_of(question: Mapping[str, Any]) -> Objective:
    """The objective that these QUESTION_KEYS ask for."""
    from rndframe.model.objective import Objective, with_code

    return with_code(Objective(**{_OBJECTIVE_FIELDS.get(key, key): value for key, value in question.items()}))


def placed_in(folder: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's values, or the options of `rndframe.load`, with each file taken to lie in this folder."""
    return _with_paths(values, folder, lambda name: str(folder / Path(name).expanduser()))


def _with_paths(values: Mapping[str, Any], folder: Path, change: Callable[[str], str]) -> dict[str, Any]:
    from rndframe.registry.sources import PATH_OPTIONS

    def changed(name: Any) -> Any:
        return change(name) if isinstance(name, str) else name  # a link may be a list of ids

    found = dict(values)
    for key, value in values.items():
        if key in (*PATH_OPTIONS, "out", "certificate", "check"):
            found[key] = list(map(changed, value)) if isinstance(value, list) else changed(value)
        elif key in ("instance", "clutter_classes") and isinstance(value, str) and _names_file(folder, value):
            found[key] = change(value)
        elif key == "model_set" and isinstance(value, Mapping) and value.get("pattern"):
            found[key] = {**value, "pattern": change(str(value["pattern"]))}
    return found


def _names_file(folder: Path, name: str) -> bool:
    """Tells a file from a registered name, and from a list of classes such as 2=15.5,7=10."""
    return os.path.isfile(folder / name) or ("=" not in name and bool(Path(name).suffix))


def is_set(value: Any) -> bool:
    """Whether a value says anything. A switch that is off and an empty list do not, but the number 0 does."""
    return value is not False and value not in ("", [], {})


def write_plan_file(path: Path, values: Mapping[str, Any], comments: Mapping[str, str] | None = None) -> None:
    """Writes a new file. `comments` has a remark for the end of some keys' lines."""
    with replacing(path) as draft:
        draft.write_text(PlanFile(path, checked(values)).text(comments=comments), "utf-8")


def _item(value: Any) -> Any:
    """Makes a TOML value. A table stays on one line, since a [heading] would take the later keys too."""
    import tomlkit

    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update(value)
        return table
    return tomlkit.item(value)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(toml_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(str(error)) from None


def toml_text(path: Path) -> str:
    """The text as editors save it: in UTF-8 or UTF-16, and with any kind of line ends."""
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"the file is larger than {_MOST_BYTES // 10**6} MB.")
    data = path.read_bytes()
    encoding = "utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"line {line} is not UTF-8 text. Save the file as UTF-8.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
