"""The networks that we keep because they beat a published value."""

import json
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

FOLDER = Path(__file__).parents[1] / "benchmarks"
script, covering = (
    SimpleNamespace(**runpy.run_path(str(FOLDER / name))) for name in ("networks.py", "covering.py")
)
COVERS = json.loads((FOLDER / "best_covers.json").read_text())
BEST = json.loads(script.BEST.read_text())


@pytest.mark.parametrize("name", BEST)
def test_it_keeps_the_rules_and_beats_the_published_value(name, public_data):
    public_data("networks")
    case = next(case for case in script.cases() if case.name == name)
    value = script.checked(case, script.read(case), BEST[name]["sites"])
    assert value == BEST[name]["value"] < BEST[name]["published"] == case.value


@pytest.mark.parametrize("title", COVERS)
def test_a_cover_keeps_its_limits_and_beats_the_published_value(title, public_data):
    public_data("covering")
    case, kept = next(case for case in covering.cases() if case.title == title), COVERS[title]
    assert covering.checked(*covering.load(case), kept["sites"]) == kept["value"]
    assert kept["published"] == case.value and case.lead(kept["value"]) > 0
