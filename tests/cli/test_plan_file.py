"""A plan file asks what its flags would."""

import json
import shutil
from pathlib import Path

import pytest
import typer

import rndframe
from rndframe.cli.app import make_app
from rndframe.plan_file import KEYS, PlanFile, write_plan_file

TESTS = Path(__file__).parents[1]
SOURCE = ["--radius", "800m", "--demand", "town/homes.csv", "town/towers.csv"]
QUESTION = ["--sites", "4", "--require", "T07", "--forbid", "T01,T02"]
TOWN = 'instance = "towers.csv"\ndemand = "homes.csv"\nradius = "800m"\n'


@pytest.fixture(autouse=True)
def plan(tmp_path, monkeypatch):
    """Writes town/plan.toml. The commands run from the folder above."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(TESTS.parent / "docs/examples", "town")

    def to_file(text):
        Path("town/plan.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return "town/plan.toml"

    return to_file


@pytest.fixture
def stored(plan):
    return plan((TESTS / "fixtures/plan-v1.toml").read_text())


@pytest.fixture
def answer(cli):
    def call(*words):
        done = cli(*words, "--json")
        assert done.exit_code == 0, done.stderr
        return {
            key: value for key, value in json.loads(done.stdout).items() if key not in ("seconds", "trace")
        }

    return call


def test_version_1_asks_what_its_flags_do(stored, answer):
    result = answer("solve", stored)
    assert result == answer("solve", *SOURCE, *QUESTION, "--feem", 500)
    assert len(result["sites"]) == 4 and "T07" in result["sites"]
    assert PlanFile.read(stored).objective() == rndframe.Objective(
        sites=4, required=["T07"], forbidden=["T01", "T02"]
    )


def test_every_flag_is_a_key():
    commands = typer.main.get_command(make_app()).commands
    flags = {
        flag[2:].replace("-", "_")
        for name in ("solve", "evaluate", "front", "bound", "build")
        for option in commands[name].params
        for flag in option.opts
        if flag.startswith("--")
    }
    assert flags - {"shape"} | {"instance"} == set(KEYS)


def test_every_command_takes_it(stored, answer, cli):
    select = ["--select", "T07,T09"]
    assert answer("evaluate", *select, stored) == answer("evaluate", *SOURCE, *QUESTION, *select)
    front = answer("front", stored, "--bound-seconds", 0)
    assert max(point["sites"] for point in front["points"]) == 4
    proven = answer("bound", stored, "--seconds", 0.1, "--certificate", "proof.json")
    assert proven["objective"]["required"] == ["T07"]
    assert cli("bound", stored, "--check", "proof.json").exit_code == 0
    assert cli("build", stored, "--out", "town.npz").exit_code == 0
    expected = rndframe.load("town/towers.csv", radius="800m", demand="town/homes.csv")
    assert rndframe.load("town.npz").digest == rndframe.load(stored).digest == expected.digest
    nearer = rndframe.load("town/towers.csv", radius="400m", demand="town/homes.csv")
    assert rndframe.load(stored, radius="400m").digest == nearer.digest != expected.digest


@pytest.mark.parametrize("place", [[], ["--instance"]])
def test_bench_asks_the_plans_question(stored, cli, place):
    done = cli(
        "bench", *place, stored, "--out", "runs", "--runs", 1, "--feem", 200, "--sites", 3, "--jobs", 1
    )
    assert done.exit_code == 0, done.stderr
    [run] = rndframe.open_experiment("runs").finished
    assert run.result.objective == rndframe.Objective(sites=3, required=["T07"], forbidden=["T01", "T02"])
    assert (
        "do not agree" in cli("bench", "--instance", stored, "--instance", "city1k", "--out", "more").stderr
    )


def test_an_experiment_without_its_question_says_so(stored):
    with pytest.warns(rndframe.RndframeWarning, match="is not asked"):
        rndframe.bench(instances=[stored], out="runs", runs=1, feem=100, jobs=1)


def test_link_takes_the_radio_and_the_land(plan, answer):
    ends = ["--from", "46.66,8.40", "--to", "46.665,8.43"]
    path = plan('terrain = "valley.tif"\nradio = "lte-800"\nsites = 3\n[model-set]\nheight = 50\nsigma = 6\n')
    flags = ["--terrain", "town/valley.tif", "--radio", "lte-800", "--model-set", "height=50"]
    assert answer("link", path, *ends, "--reliability", 90, "--model-set", "sigma=9") == answer(
        "link", *ends, *flags, "--reliability", 90, "--model-set", "sigma=9"
    )


@pytest.mark.parametrize(
    ("lines", "flags", "expected"),
    [
        ("sites = 4", ["--sites=2"], {"sites": 2}),
        ("sites = 4", ["--coverage", 50], {"sites": None, "coverage": 50}),
        ('coverage = 50\nleast = "cost"', ["--sites", 2], {"sites": 2, "coverage": None}),
        ("budget = 60000", ["--sites", 2], {"sites": 2, "budget": 60000}),
        ('require = "T01,T02"', ["--require", "T03"], {"required": ["T03"]}),
        ('algorithm = "sa"\nset = { nonsense = 1 }\nconnected = false', ["-a", "greedy"], {"sites": None}),
    ],
)
def test_flags_override_it(plan, answer, lines, flags, expected):
    objective = answer("solve", *flags, plan(TOWN + lines), "--feem", 200)["objective"]
    assert {key: objective[key] for key in expected} == expected


def test_options_of_load_set_keys_aside_as_flags_do(plan):
    Path("town/links.csv").write_text("from,to\nT01,T02\n")
    by_range = rndframe.load(plan(TOWN + 'link_range = "1km"')).links
    assert len(by_range) > 1
    assert len(rndframe.load("town/plan.toml", links=[("T01", "T02")]).links) == 1
    path = plan(TOWN + 'links = "links.csv"')
    assert len(rndframe.load(path, link_range="1km").links) == len(by_range)
    assert len(rndframe.load(path, link_range=None, link_set={}).links) == 1


@pytest.mark.parametrize("lines", ["redundancy = 2", "redundancy = 3", "redundancy = 2\nsites = 6"])
def test_a_short_search_finds_sites_that_serve_only_together(plan, answer, lines):
    for seed in range(4):
        found = answer("solve", plan(TOWN + lines), "--feem", 500, "--seed", seed)
        assert found["coverage"] > 5 and "warnings" not in found


@pytest.mark.parametrize(
    ("lines", "caution"),
    [
        ("feem = 1", "The search found no network that serves any demand"),
        (f"redundancy = 2\nsites = 1\nforbid = {[f'T{n}' for n in range(10, 61)]}", "No allowed network"),
    ],
)
def test_a_plan_that_serves_nothing_says_so(plan, answer, cli, lines, caution):
    path = plan(TOWN + lines)
    assert caution in answer("solve", path)["warnings"][0]
    assert caution in cli("solve", path, "--out", "plan.html").stdout
    assert caution in Path("plan.html").read_text("utf-8")


def test_only_its_own_answer_goes_to_out(plan, cli):
    path = plan(TOWN + 'out = ["answer.json", "town.npz"]\nfeem = 200\nsites = 2')
    assert cli("solve", path).exit_code == cli("build", path).exit_code == 0
    before = Path("town/answer.json").read_bytes()
    assert Path("town/town.npz").exists()
    for other in (["evaluate", "--select", "all"], ["front", "--bound-seconds", 0]):
        done = cli(*other, path)
        assert done.exit_code == 0 and "does not write" in done.stderr
    assert Path("town/answer.json").read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_may_be_saved_on_windows(plan, encoding):
    clean = PlanFile.read(plan(TOWN))
    assert PlanFile.read(plan(TOWN.replace("\n", "\r\n").encode(encoding))) == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TOWN + "raduis = 5", "Unknown key 'raduis'. Did you mean 'radius'?"),
        (TOWN + 'sites = "towers.csv"', "sites must be a whole number"),
        (TOWN + 'connected = "no"', "true or false"),
        (TOWN + "require = [1.10]", "ids in quotes"),
        (TOWN + 'terrain = "data\\terrain.tif"', "with / between its folders"),
        (TOWN + "link-range = 5\nlink_range = 6", "given twice"),
        (TOWN + "radio = lte-800", "line 4"),
        (TOWN + "version = 2", "Upgrade"),
        ('radius = "800m"', "names no sites"),
        ("", "names no sites"),
    ],
)
def test_a_fault_is_named(plan, cli, text, cause):
    done = cli("solve", plan(text))
    assert done.exit_code == 2 and "town/plan.toml" in done.stderr and cause in done.stderr


def test_writing_it_again_keeps_the_users_comments(plan):
    earlier = '# Our town\nlink-range = "2km"  # by eye\nsites = 4  # so far\nhops = 2\n'
    earlier += "\n[model-set]\nheight = 20\n"
    read = PlanFile.read(plan(earlier))
    values = {key: value for key, value in read.values.items() if key != "hops"}
    values |= {"sites": 5, "require": ['a "b", c'], "link_set": {"power": 36}}
    text = PlanFile(read.path, values).text(earlier)
    assert PlanFile.read(plan(text)).values == values
    assert all(comment in text for comment in ("# Our town", "# by eye", "sites = 5  # so far"))


def test_a_long_list_of_classes_is_no_file(plan):
    classes = ",".join(f"{code}=12.5" for code in range(100, 144))
    assert PlanFile.read(plan(f'clutter_classes = "{classes}"')).placed() == {"clutter_classes": classes}


def test_a_new_file_has_its_comments(tmp_path):
    write_plan_file(tmp_path / "new.toml", {"instance": "a.csv", "bound": True}, {"bound": "a proof"})
    assert (tmp_path / "new.toml").read_text() == 'version = 1\ninstance = "a.csv"\nbound = true # a proof\n'
