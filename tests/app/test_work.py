"""What the page asks for gives what the command line would."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest
from pyproj import Transformer

import mirror
import rndframe
from rndframe.app import routes, searching
from rndframe.building.tracing import footprints

EXAMPLES = Path(__file__).parents[2] / "docs/examples"
TOWN = 'instance = "towers.csv"\ndemand = "homes.csv"\nradius = "800m"  # by eye\nsites = 4\nfeem = 500\n'
PLACES = {"007": (47.01, 8.01), "B, west": (47.02, 8.03), "C": (47.005, 8.05)}


@pytest.fixture
def open_plan(serve, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)

    def call(text):
        (tmp_path / "plan.toml").write_text(text)
        return serve(tmp_path / "plan.toml")

    return call


@pytest.fixture
def as_saved(tmp_path, cli):
    """What a command says of the plan, once it is saved."""

    def call(client, command="evaluate"):
        client.act("save", replace_plan_file=True)
        done = cli(command, tmp_path / "plan.toml", "--json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout)

    return call


def marks(client):
    return {
        each["id"]: {key for key in each if each[key] is True} for each in client.get("view")["candidates"]
    }


def test_the_command_line_asks_the_same_question(open_plan, as_saved, tmp_path):
    client, original = open_plan(TOWN), (tmp_path / "towers.csv").read_bytes()
    first = client.figures
    client.act("add-site", lat=47.02, lon=8.06)
    client.act("move-site", site="T01", lat=47.01, lon=8.02)
    client.act("mark-site", site="T01", mark="require", on=True)
    client.act("mark-site", site=first["sites"][0], mark="forbid", on=True)
    client.act("remove-site", site="T60")
    assert client.figures["covered"] == as_saved(client)["covered"] != first["covered"]
    assert client.figures["violations"] and not client.get("state")["isAnswer"]  # five sites are on

    client.act("solve")
    solved = as_saved(client, "solve")
    assert (client.figures["sites"], client.figures["covered"]) == (solved["sites"], solved["covered"])
    assert "T01" in solved["sites"] and first["sites"][0] not in solved["sites"]
    assert (tmp_path / "towers.csv").read_bytes() == original
    assert "# by eye" in (tmp_path / "plan.toml").read_text()
    assert [path.name for path in tmp_path.glob("towers-*")] == ["towers-2.csv"]

    for _ in range(6):
        client.act("undo")
    assert client.figures == first and client.get("state")["isAnswer"] and not client.get("state")["canUndo"]
    client.act("redo")
    assert marks(client)["N1"] == {"on"}


def test_it_replaces_none_of_the_users_files_unasked(open_plan, tmp_path):
    client, plan = open_plan(TOWN), tmp_path / "plan.toml"
    client.act("add-site", lat=47.02, lon=8.06)
    assert "Replace plan.toml" in client.act("save")["mustAsk"]
    assert plan.read_text() == TOWN and not (tmp_path / "towers-2.csv").exists()
    client.act("save", replace_plan_file=True)
    client.act("add-site", lat=47.01, lon=8.06)
    assert client.act("save") == {} and "N2" in (tmp_path / "towers-2.csv").read_text()

    client.act("undo")
    assert "N2" not in marks(client) and "N1" in marks(client)
    client.act("redo")
    client.act("save")

    plan.write_text(plan.read_text() + "\n")  # changed in an editor, they are the user's again
    (tmp_path / "towers-2.csv").write_bytes(
        theirs := (tmp_path / "towers-2.csv").read_bytes() + b"X,47.01,8.01,,,5\n"
    )
    client.act("add-site", lat=47.005, lon=8.06)
    assert {"X", "N3"} < marks(client).keys() and "mustAsk" in client.act("save")
    client.act("save", replace_plan_file=True)
    assert (tmp_path / "towers-2.csv").read_bytes() == theirs and "towers-3.csv" in plan.read_text()

    client.act("new")
    assert "mustAsk" in client.act("save")


def test_what_is_saved_is_what_is_shown(open_plan, as_saved, tmp_path):
    client = open_plan(TOWN + 'select = "T01,T02,gone"')
    assert "gone" in client.get("state")["message"]["text"]
    (tmp_path / "homes.csv").write_text("lat,lon,people\n47.02532,8.04979,3\n47.0,8.0,1\n")
    assert as_saved(client)["covered"] == client.figures["covered"] == 3


def test_the_map_is_drawn_only_for_what_has_changed(open_plan, monkeypatch):
    monkeypatch.setattr(searching, "_showing", lambda *_: None)
    client = open_plan(TOWN + 'area = "district.geojson"')
    for action, values, expected in (
        ("solve", {}, 2),  # the coverage, and then the levels
        ("propose", {"count": 9, "relays": 0}, 2),
        ("save", {"replace_plan_file": True}, 0),
    ):
        before = client.get("state")["view"]
        client.act(action, **values)
        assert client.get("state")["view"] - before == expected, action


def test_a_change_wakes_the_page_that_waits_for_it(open_plan, monkeypatch):
    client, looked = open_plan(TOWN), threading.Event()
    tag, state_of = client.get("state")["tag"], routes._state_of
    monkeypatch.setattr(routes, "_LOOK_SECONDS", routes._WAIT_SECONDS / 2)
    monkeypatch.setattr(routes, "_state_of", lambda workspace: (state_of(workspace), looked.set())[0])
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(client.get, "state", after=tag)
        looked.wait()
        client.act("set", values={"sites": 3})
        assert waiting.result(timeout=5)["tag"] != tag


def test_an_id_with_a_slash_is_a_site_of_its_own(open_plan, tmp_path):
    (tmp_path / "own.csv").write_text("id,lat,lon,roof\nA/1,47.01,8.01,A\nA/2,47.02,8.03,A\nB,47,8.05,\n")
    client = open_plan('instance = "own.csv"\nradius = "800m"\ncolumns = { location = "roof" }\n')
    assert list(marks(client)) == ["A/1", "A/2", "B"]
    client.act("move-site", site="A/2", lat=47.03, lon=8.03)
    client.act("remove-site", site="A/1")
    assert list(marks(client)) == ["A/2", "B"]


@pytest.mark.parametrize("source", ['instance = "own.csv"\nequipment = "kinds.csv"', 'instance = "own.npz"'])
def test_kinds_of_equipment_are_one_site_on_the_map(open_plan, cli, tmp_path, source):
    (tmp_path / "own.csv").write_text("id,lat,lon\nA/1,47.01,8.01\nB,47,8.05\n")
    (tmp_path / "kinds.csv").write_text("name,radius\nlow,500m\nhigh,800m\n")
    cli("build", tmp_path / "own.csv", "--equipment", tmp_path / "kinds.csv", "--out", tmp_path / "own.npz")
    client = open_plan(source)
    client.act("choose-kind", site="A/1", option="A/1/low")
    first, second = client.get("view")["candidates"]
    assert (first["id"], second["id"]) == ("A/1", "B")
    assert first["kinds"] == {"A/1/low": True, "A/1/high": False}


def test_settings_that_are_typed_leave_other_changes(open_plan):
    client = open_plan(TOWN + "seed = 1")
    before = client.get("state")["settings"]
    client.act("mark-site", site="T01", mark="require", on=True)
    client.act(
        "set-text", before=before, text=before.replace("seed = 1", "").replace("sites = 4", "sites = 3")
    )
    assert (client.values["require"], client.values["sites"], "seed" in client.values) == (["T01"], 3, False)


def test_edits_that_would_mean_nothing_are_refused(open_plan, tmp_path):
    client = open_plan(
        'instance = "network.csv"\nterrain = "valley.tif"\nradius = "1km"\nselect = "V01"\n'
        "skip_invalid = true"
    )
    assert "leave N1 out" in client.post("add-site", lat=46.9, lon=8.4)["error"]
    assert "leave V02 out" in client.post("set-cell", site="V02", heading="height", text="3o")["error"]
    (tmp_path / "pairs.csv").write_text("site,point,distance\nM1,a,500\nM2,b,500\n")
    (tmp_path / "points.csv").write_text("id,lat,lon\na,46.66,8.4\nb,46.67,8.41\n")
    files = {"instance": "masts.csv", "distances": "pairs.csv", "demand": "points.csv", "terrain": None}
    client.act("set", values=files)
    assert "table of distances" in client.post("move-site", site="M1", lat=46.6, lon=8.4)["error"]


def _workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Our masts"])
    book.active.append(["Code", "Latitude", "Longitude", "Range (km)", "cost"])
    for site, place in PLACES.items():
        book.active.append([site, *place, 0.75, 1200.5])
    book.save(folder / "ours.xlsx")
    return 'instance = "ours.xlsx"\ncolumns = { id = "Code", radius = "Range (km)" }'


def _projected(folder):
    to_utm = Transformer.from_crs(4326, 32632).transform
    rows = [f'"{site}",{x:.0f},{y:.0f}' for site, place in PLACES.items() for x, y in [to_utm(*place)]]
    (folder / "ours.csv").write_text("\n".join(["id,x,y", *rows]))
    return 'instance = "ours.csv"\ncrs = "EPSG:32632"\nradius = "750m"'


def _decimal_commas(folder):
    rows = [f"{site};" + f"{lat};{lon};0.75".replace(".", ",") for site, (lat, lon) in PLACES.items()]
    (folder / "ours.csv").write_text("\n".join(["id;lat;lon;r", *rows]), "utf-16")
    return 'instance = "ours.csv"\ncolumns = "radius=r:km"'


def _sectors(folder):
    rows = [f'"{site}",{lat},{lon},{way}' for site, (lat, lon) in PLACES.items() for way in (0, 180)]
    (folder / "ours.csv").write_text("\n".join(["tower,lat,lon,azimuth", *rows]))
    return 'instance = "ours.csv"\ncolumns = "mast=tower"\nradius = "750m"'


def _geojson(folder):
    points = [
        {
            "type": "Feature",
            "properties": {"id": site},
            "geometry": {"type": "Point", "coordinates": place[::-1]},
        }
        for site, place in PLACES.items()
    ]
    (folder / "ours.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": points}))
    return 'instance = "ours.geojson"\nradius = "750m"'


@pytest.mark.parametrize("sites", [_workbook, _projected, _decimal_commas, _sectors, _geojson])
def test_sites_of_any_file_can_be_edited(open_plan, as_saved, tmp_path, sites):
    client = open_plan(sites(tmp_path) + '\ndemand = "homes.csv"\ncell = "20m"\nselect = ["007", "B, west"]')
    client.act("move-site", site="B, west", lat=47.015, lon=8.04)
    client.act("add-site", lat=47.02, lon=8.06)
    (tmp_path / "plain.csv").write_text("id,lat,lon\na,47.01,8.01\nb,47.015,8.04\nc,47.02,8.06\n")
    plain = rndframe.load(tmp_path / "plain.csv", radius=750, cell=20, demand=tmp_path / "homes.csv")
    saved = as_saved(client)
    assert saved["sites"] == ["007", "B, west", "N1"]
    assert saved["covered"] == client.figures["covered"] == plain.covered(plain.selection(plain.ids)) > 0


def test_antenna_patterns_are_still_found_after_an_edit(open_plan, as_saved, tmp_path):
    (tmp_path / "masts").mkdir()
    (tmp_path / "masts/east.ant").write_text(
        "".join("0\n" if 45 <= n < 135 else "-40\n" for n in range(360)) + "0\n" * 360
    )
    (tmp_path / "masts/ours.csv").write_text(
        "id,lat,lon,azimuth,pattern\nA,47.01,8.02,0,east\nB,47.02,8.05,0,\n"
    )
    client = open_plan(
        'instance = "masts/ours.csv"\nmodel = "hata"\narea = "district.geojson"\nradius = "2km"\nselect = "A"'
    )
    before = client.figures
    client.act("set-cell", site="B", heading="azimuth", text="10")
    assert as_saved(client)["covered"] == before["covered"]
    assert ",masts/east.ant" in (tmp_path / "ours.csv").read_text()


def test_marks_from_the_files_own_columns_can_be_taken_off(open_plan, as_saved, tmp_path):
    (tmp_path / "ours.csv").write_text("id,lat,lon,required,fibre\nA,47,8,yes,yes\nB,47,8.01,no,no\n")
    (tmp_path / "kinds.csv").write_text("name,radius\npole,300m\nmast,600m\n")
    client = open_plan(
        'instance = "ours.csv"\nequipment = "kinds.csv"\ncolumns = "gateway=fibre"\nlink_range = "2km"\n'
        'hops = 1\nselect = ["A/mast"]'
    )
    assert marks(client) == {"A": {"on", "required", "gateway"}, "B": set()}
    client.act("mark-site", site="B", mark="require", on=True)
    client.act("mark-site", site="A", mark="forbid", on=True)
    assert marks(client) == {"A": {"forbidden"}, "B": {"on", "required"}}
    client.act("choose-kind", site="B", option="B/mast")
    assert as_saved(client)["sites"] == ["B/mast"]


def test_proposing_keeps_what_is_required_and_the_gateways(open_plan):
    client = open_plan(
        'instance = "towers.csv"\narea = "district.geojson"\nradius = "800m"\nlink_range = "3km"\n'
        'require = "T01"\ngateway = "T02"\nforbid = "T03"\nselect = "T01,T02,T04"'
    )
    client.act("set", values={"radius": "far"})
    assert "Put that right first" in client.post("propose", count=3, relays=0)["error"]
    client.act("undo")
    client.act("propose", count=3, relays=0)
    new = dict.fromkeys(("C1", "C2", "C3"), set())  # noqa: RUF024
    assert marks(client) == {"T01": {"on", "required"}, "T02": {"on", "gateway"}, **new}


def test_an_edit_that_cannot_work_is_refused_and_a_setting_is_kept(open_plan):
    client = open_plan('instance = "masts.csv"\nterrain = "valley.tif"\nradius = "1km"\nselect = "M1"')
    before = client.figures
    assert "no data" in client.post("move-site", site="M1", lat=46.9, lon=8.4)["error"]
    assert client.figures == before and not client.get("state")["canUndo"]
    client.act("set", values={"radius": "far"})
    assert "'far'" in client.get("state")["problem"]
    client.act("undo")
    assert client.figures == before and not client.get("state")["problem"]


def test_an_area_elsewhere_starts_afresh(open_plan):
    client = open_plan(TOWN + 'area = "district.geojson"\nrequire = "T01"')
    client.act("draw-area", corners=[(47.0, 8.0), (47.0, 8.05), (47.03, 8.05)])
    assert client.values["instance"] == "towers.csv"
    client.act("draw-area", corners=[(-17.0, 179.95), (-17.0, 180.05), (-16.95, 180.05)])
    assert client.values == {"area": ["area.geojson"], "radius": "800m", "sites": 4, "feem": 500}
    client.act("propose", count=2, relays=0)
    assert all(abs(abs(each["place"][1]) - 180) < 0.05 for each in client.get("view")["candidates"])


def test_downloaded_people_do_not_pass_for_those_of_a_larger_area(serve, tmp_path):
    (folder := tmp_path / "plan").mkdir()
    (folder / "plan.toml").write_text("")
    with mirror.serving(tmp_path) as server:
        client = serve(folder / "plan.toml", server.url)
        client.act("draw-area", corners=[(46.60, 10.64), (46.60, 10.66), (46.62, 10.65)])
        client.act("get-data")
    client.act("draw-area", corners=[(46.605, 10.645), (46.605, 10.655), (46.615, 10.65)])
    assert client.values["demand"] == ["population.tif"]
    client.act("draw-area", corners=[(46.60, 10.54), (46.60, 10.66), (46.63, 10.6)])
    assert "demand" not in client.values and "again" in client.get("state")["message"]["text"]


def test_only_the_new_site_is_traced(open_plan, monkeypatch, tmp_path_factory):
    monkeypatch.setenv("RNDFRAME_PATH_CACHE_MB", "100")
    monkeypatch.setenv("RNDFRAME_PATH_CACHE", str(cache := tmp_path_factory.mktemp("paths")))
    monkeypatch.setattr(footprints, "_CACHED_PATHS", 0)
    client = open_plan(
        'instance = "network.csv"\narea = "valley.geojson"\nterrain = "valley.tif"\nradio = "lte-800"\n'
        'radius = "2km"\ncell = "80m"\nselect = "V01"'
    )
    traced = len(list(cache.iterdir()))
    client.act("add-site", lat=46.66, lon=8.36)
    client.act("move-site", site="V02", lat=46.67, lon=8.38)
    assert traced >= 30 and len(list(cache.iterdir())) - traced <= 4  # a footprint and levels for each


def test_a_search_is_seen_on_its_way_and_keeps_its_best_when_cancelled(open_plan, monkeypatch):
    client, seen = (
        open_plan(TOWN.replace("feem = 500", 'algorithm = "sa"\nseconds = 600\nselect = "T01"')),
        [],
    )

    def drawn(plan, values, with_levels):
        seen.append(plan.result.covered)
        threading.Thread(target=client.act, args=["cancel"]).start()
        return {}

    monkeypatch.setattr(searching, "plan_view", drawn)
    client.act("set", values={"sites": None})
    client.act("solve")
    assert seen and seen[0] > 0
    assert "was interrupted" in client.get("view")["html"]["tables"] and client.get("state")["isAnswer"]


def test_a_cancelled_build_changes_nothing(open_plan, monkeypatch):
    client = open_plan('instance = "masts.csv"\nterrain = "valley.tif"\nradius = "1km"\nselect = "M1"')
    before, report = client.get("state"), footprints.progress.report
    monkeypatch.setattr(footprints.progress, "report", lambda share: (client.act("cancel"), report(share)))
    assert client.post("set", values={"radius": "2km"}) == {"error": "Cancelled."}
    assert (client.values, client.get("state")["view"]) == (before["values"], before["view"])


def test_a_profile_is_that_of_link(open_plan, cli, tmp_path):
    client = open_plan('terrain = "valley.tif"\nradio = "lte-800"\nreliability = 90')
    shown = client.act("profile", start=[46.66, 8.4], end=[46.665, 8.43])
    done = cli("link", tmp_path / "plan.toml", "--from", "46.66,8.4", "--to", "46.665,8.43")
    assert shown["text"] == done.stdout.rstrip()


def test_the_example_has_every_export_and_its_links_profiles(serve, tmp_path):
    client = serve(tmp_path / "plan.toml")
    assert [path.name[:9] for path in tmp_path.iterdir()] == [".rndframe"]
    for ending in client.get("view")["exports"]:
        status, content = client.request("GET", f"/api/export/plan{ending}")
        assert status == 200 and content, ending
    plan = client.server.workspace.plan
    route, site = next(
        (route, site) for route, site in zip(plan.routes, plan.ids, strict=True) if route["hops"]
    )
    margins = [
        client.act("profile", start=start, end=end)["figures"]["margin"]
        for start, end in ((site, route["next_site"]), (route["next_site"], site))
    ]
    assert min(margins) == pytest.approx(route["link_margin_db"], abs=0.1)


def test_the_example_is_that_of_the_docs():
    for path in (Path(rndframe.__file__).parent / "app/example").iterdir():
        assert path.read_bytes() == (EXAMPLES / path.name).read_bytes()
