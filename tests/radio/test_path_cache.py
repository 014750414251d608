"""A build with the cache equals one without it, and traces only what has changed."""

import json

import numpy as np
import pytest

import rndframe
from landscapes import place, raster
from rndframe.building.tracing import footprints as tracing
from rndframe.radio import path_cache
from rndframe.radio.profiles import ProfileSampler
from rndframe_propagation import P1812

pytestmark = pytest.mark.filterwarnings("ignore::rndframe.RndframeWarning")


def hills(east, north):
    return 300 + 40 * np.sin(east / 300) * np.cos(north / 400)


@pytest.fixture
def build(write, geotiff, tmp_path, monkeypatch):
    """Returns the share of the paths that were traced, after comparing with a build without the cache."""
    traced, profiles, edges = [], ProfileSampler.profiles, tracing.diffraction_loss
    monkeypatch.setattr(ProfileSampler, "profiles", lambda *own: traced.append(len(own[1])) or profiles(*own))
    monkeypatch.setattr(tracing, "diffraction_loss", lambda *own: traced.append(len(own[3])) or edges(*own))
    monkeypatch.setattr(tracing, "_CACHED_PATHS", 0)
    monkeypatch.setattr(tracing, "_CACHED_A_SITE", 0)
    monkeypatch.setattr(path_cache, "_IMPORTED", np.inf)
    monkeypatch.setenv(path_cache.FOLDER, str(tmp_path / "paths"))

    def run(middle=(0, 0, 30), ground=hills, limit=100, model="p1812", clutter=None, files=None, **settings):
        sites = [(-900, -900, 30), middle, (900, 900, 30), (900, 900, 45)]
        rows = "".join("{},{},{}\n".format(*place(x, y), height) for x, y, height in sites)
        options = {"terrain": raster(geotiff, ground, reach=2500), "radius": 1200, "cell": 50, "model": model}
        options |= {"model_set": {"threshold": -70} | settings, "clutter": clutter} | (files or {})
        found = []
        for megabytes in (0, limit):
            monkeypatch.setenv(path_cache.LIMIT, str(megabytes))
            traced.clear()
            found.append((rndframe.load(write("lon,lat,height\n" + rows), **options).digest, sum(traced)))
        assert found[0][0] == found[1][0]
        run.digest = found[0][0]
        return found[1][1] / found[0][1]

    return run


@pytest.mark.parametrize(("model", "own"), [("p1812", {}), ("p1812", {"tilt": 3}), ("free-space", {})])
def test_only_what_has_changed_is_traced(build, model, own):
    assert build(model=model, **own) == 1
    assert build(model=model, threshold=-60, eirp=44, **own) == 0
    for middle in ((100, 50, 30), (0, 0, 31)):
        assert build(middle, model=model, **own) == pytest.approx(1 / 4, abs=0.02)


@pytest.fixture
def area(write):
    ring = [
        place(x, y) for x, y in ((-1000, -1000), (1000, -1000), (1000, 1000), (-1000, 1000), (-1000, -1000))
    ]
    return write(json.dumps({"type": "Polygon", "coordinates": [ring]}), "area.geojson")


@pytest.mark.parametrize("outside", [(-1130, 200, 30), (310, -1150, 30), (1100, 1120, 30)])
def test_a_site_outside_the_area_leaves_the_paths_within_it_cached(
    build, geotiff, write, monkeypatch, area, outside
):
    trees = raster(geotiff, lambda east, north: 12.5 * (east > north), 10, name="trees.tif", reach=2500)
    points = np.random.default_rng(0).uniform(-990, 990, (2000, 2))
    demand = write("lon,lat\n" + "".join("{},{}\n".format(*place(*each)) for each in points), "demand.csv")
    for files in ({"area": area}, {"area": area, "demand": demand, "clutter": trees}):
        assert build(files=files, tilt=3) == 1
        assert 0.2 < build(outside, files=files, tilt=3) < 0.55
    # A small build is traced in one piece, over all the ground.
    in_parts = build.digest
    monkeypatch.setattr(tracing, "_CACHED_PATHS", np.inf)
    assert build(outside, files=files, tilt=3) == 1
    assert build.digest == in_parts


def test_the_paths_within_and_beyond_the_area_go_by_their_own_ground(build, area):
    def with_wall(at):
        return lambda east, north: hills(east, north) + 50 * (east == at)

    plan = {"middle": (-1400, 0, 30), "files": {"area": area}}
    build(**plan)
    assert 0.2 < build(ground=with_wall(-1200), **plan) < 0.6
    assert build(ground=with_wall(-990), **plan) == 1


def test_whatever_changes_the_loss_is_traced_again(build, geotiff):
    class Louder(P1812):
        def profile_loss(self, links):
            return super().profile_loss(links) + 9

    trees = raster(geotiff, lambda east, north: 12.5 * (east > north), name="trees.tif", reach=2500)
    build()
    changes = [{"frequency": 450}, {"receiver_height": 3}, {"time": 10}, {"clutter": trees}]
    changes += [
        {"ground": lambda east, north: hills(east, north) + 50 * (east == 300)},
        *[{"model": Louder}] * 2,
    ]
    assert [build(**change) for change in changes] == [1] * len(changes)


def test_paths_that_a_weak_budget_passed_over_are_traced_for_a_strong_one(build):
    build(azimuth=0, beamwidth=60, eirp=24)
    assert 0 < build(azimuth=180, beamwidth=60, eirp=24) < 1


def test_code_that_was_edited_since_it_was_imported_is_not_cached(build, monkeypatch):
    build()
    monkeypatch.setattr(path_cache, "_IMPORTED", 0)
    assert build() == 1


def test_damage_is_traced_again_and_the_limit_holds(build, tmp_path):
    build()
    for number, file in enumerate((tmp_path / "paths").iterdir()):
        content = file.read_bytes()
        file.write_bytes(content[:-9] if number else bytes(64) + content[64:])
    assert build() == 1 and build() == 0
    for frequency in (400, 500, 600):
        build(frequency=frequency, limit=0.13)
    assert 0.1e6 < sum(file.stat().st_size for file in (tmp_path / "paths").iterdir()) <= 0.13e6
    assert build(frequency=600, limit=0.13) == 0 < build(frequency=400, limit=0.13)
