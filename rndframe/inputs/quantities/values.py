"""Reads numbers, lengths and angles as people type them. Text that cannot be read raises `Unreadable`."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344, "nmi": 1852.0, "yd": 0.9144}
METRES |= {"dm": 0.1, "cm": 0.01, "mm": 0.001}
_LONG_UNITS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres kms",
    "ft": "foot feet",
    "mi": "mile miles",
    "yd": "yds yard yards",
}
METRES |= {name: METRES[unit] for unit, names in _LONG_UNITS.items() for name in names.split()}

_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "required", "oui", "vrai", "ja", "wahr", "si", "sí"}
_NO = {"0", "0.0", "false", "f", "no", "n", "-", "optional", "non", "faux", "nein", "falsch"}
_YES |= {"mandatory", "existing", "fixed", "built", "active", "live", "on air", "in service", "operational"}
_NO |= {"candidate", "candidates", "proposed", "potential", "possible", "new"}
_NO_VALUE = {
    "",
    "null",
    "nan",
    "none",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "-",
    "–",
    "—",
    "?",
    "unknown",
    "tbd",
    "tbc",
}

_LOOKALIKES = str.maketrans("−–º˚′’‘´″”“", "--°°''''\"\"\"")
_SIMPLE = re.compile(r"-?\d{1,99}(\.(\d{1,2}|\d{4,}))?", re.ASCII)
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{other} ']\d{{3}})+|\d*)([{mark}]\d*)?(e[+-]?\d+)?", re.I
    )
    for mark, other in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([^\d+\-.,]*)(.*?)([^\d.,]*)", re.S)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW])? ?([+-])?{_PART}(?:(?: ?[°d:] ?|[ -]){_PART}(?:(?: ?['m:] ?|[ -]){_PART})?)?"
    r" ?(?:°|deg|''|'|\")? ?([NSEW])?",
    re.I,
)
_WKT_POINT = re.compile(r"point ?z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)", re.I)
_BETWEEN = [re.compile(gap) for gap in ("[;/]", ", ", ",", "(?<=[NSEW]) ?(?=.)", " (?=[NSEW])", " ")]


class Unreadable(ValueError):
    """A text cannot be read. The message continues that text, as in "'n/a' is not a number"."""


class StoredNumber(str):
    """The text of a number that its file stored as a number, so that its point is a decimal point."""


def with_decimal_mark(text: str, mark: str) -> str:
    """Gives a workbook's true number the decimal mark that its cells of text have."""
    return text.replace(".", mark) if isinstance(text, StoredNumber) else text


def _tidy(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES))
    return " ".join(text.split())


def split_unit(text: str) -> tuple[str, str]:
    """Splits a text into its number and, in lower case, the unit or currency before or after it."""
    if text[:1].isdigit() and text[-1].isdigit():
        return text, ""
    before, digits, after = _WITH_UNIT.fullmatch(_tidy(text)).groups()  # type: ignore[union-attr]
    unit = (before + after).strip().lower()
    return (digits, unit) if digits and unit else (text, "")


def _readings(text: str) -> dict[str, float]:
    """Returns the text's value under each decimal mark that it allows."""
    text = _tidy(text)
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, pattern in _WRITTEN_WITH.items()
        if pattern.fullmatch(text)
    }


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """Returns the decimal marks that the texts prove: 1,5 proves the comma, but 1,500 proves nothing."""
    found = (_readings(split_unit(text)[0]) for text in texts if not isinstance(text, StoredNumber))
    return {mark for readings in found if len(readings) == 1 for mark in readings}


def number(text: str, mark: str | None = ".") -> float:
    """Reads a number. `mark` is the decimal mark, which decides 1,200 and 1.200, or None if it is unknown."""
    if _SIMPLE.fullmatch(text):
        return float(text)
    readings = {".": float(text)} if isinstance(text, StoredNumber) else _readings(text)
    values = set(readings.values())
    if not values or not all(map(math.isfinite, values)):
        raise Unreadable("is not a number")
    if len(values) == 1:
        return values.pop()
    if mark is None:
        raise Unreadable(f"could be {min(values):g} or {max(values):g}; write it without a thousands mark")
    return readings[mark]


def amount(text: str, mark: str | None = ".") -> float:
    """Reads a number that must not be negative."""
    value = number(text, mark)
    if value < 0:
        raise Unreadable("is negative")
    return value


def length(text: str, mark: str | None = ".", bare: float = 1.0) -> float:
    """Reads a length and returns it in metres. A number without a unit counts `bare` metres."""
    digits, unit = split_unit(text)
    if unit and unit not in METRES:
        raise Unreadable("is not a length in m, km, ft or mi")
    return amount(digits, mark) * METRES.get(unit, bare)


def is_flag(text: str) -> bool:
    return text.lower() in _YES or text.lower() in _NO


def flag(text: str) -> bool:
    if not is_flag(text):
        raise Unreadable("is neither yes nor no")
    return text.lower() in _YES


def angle(text: str) -> tuple[float, str]:
    """Reads an angle, and returns it in signed degrees with its hemisphere's letter if it has one."""
    with suppress(Unreadable):
        if " " not in text:
            return number(text, "," if "," in text else "."), ""
    match = _ANGLE.fullmatch(re.sub(r"(m ?[\d.,]+)s", r"\1", _tidy(text)))  # this s is seconds, not south
    if not match:
        raise Unreadable("is not an angle")
    before, sign, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part]
    letter = (before or after or "").upper()
    if (before and after) or any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise Unreadable("is not an angle")
    if sign == "-" and letter in ("N", "E"):
        raise Unreadable("has a minus sign that contradicts its letter")
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if sign == "-" or letter in ("S", "W") else size, letter


def is_angle(text: str) -> bool:
    with suppress(Unreadable):
        return bool(angle(text))
    return False


def is_plain(text: str) -> bool:
    """Whether `float` reads it rightly, whatever the decimal mark."""
    return bool(_SIMPLE.fullmatch(text))


def is_number(text: str) -> bool:
    return isinstance(text, StoredNumber) or bool(_readings(text))


def is_missing(text: str) -> bool:
    """Whether it is one of the ways to write that there is no value."""
    return text.lower() in _NO_VALUE


def degrees(text: str, letters: str) -> float:
    """Reads an angle on one axis, whose hemisphere `letters` are "NS" or "EW"."""
    value, letter = angle(text)
    if letter not in letters:
        raise Unreadable("belongs to the other axis")
    return value


def lonlat_pair(text: str, lat_first: bool = True) -> tuple[float, float]:
    """Reads a longitude and a latitude from one cell. Letters and POINT (x y) overrule `lat_first`."""
    text = _tidy(text)
    if point := _WKT_POINT.fullmatch(text):
        return number(point[1]), number(point[2])
    for gap in _BETWEEN:
        halves = gap.split(text.strip("()[] "))
        if len(halves) == 2:
            with suppress(Unreadable):
                (first, one), (second, other) = (angle(half.strip()) for half in halves)
                if one and other and (one in "NS") == (other in "NS"):
                    break
                if one or other:
                    lat_first = one in ("N", "S") or other in ("E", "W")
                return (second, first) if lat_first else (first, second)
    raise Unreadable("is not a pair of coordinates")


def is_pair(text: str) -> bool:
    with suppress(Unreadable):
        lonlat_pair(text)
        return len(re.findall(r"\d[.,]\d|[°º:]", text)) > 1  # "48,86" is one number
    return False


def spoken(metres: float) -> str:
    """Shows a length for people, as in "1.5km". `length` can read it back."""
    return f"{metres / 1000:.4g}km" if metres >= 1000 else f"{metres:.4g}m"
