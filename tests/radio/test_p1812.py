"""ITU-R's validation set for P.1812, and what the recommendation says where that set is silent."""

import csv
import math

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, map_coordinates
from scipy.stats import norm

from rndframe import Links
from rndframe.radio.profiles import Profiles, ProfileSampler
from rndframe.radio.surface import NOTHING, Layer, Surface
from rndframe_propagation.p1812 import P1812, climate, diffraction, elementary, path_analysis
from rndframe_propagation.p1812.median import UNDECIDED, least_time_variability
from rndframe_propagation.p1812.prediction import Inputs, predict

ZONES = {1: climate.SEA, 3: climate.COASTAL, 4: climate.INLAND}


def read_profile(path):
    points = path.read_text().split("{Begin of Profile}")[1].split("{End of Profile}")[0]
    rows = [line.split(",")[:5] for line in points.splitlines()[2:]]
    di, hi, _, clutter, zone = np.array(rows, float).T.copy()
    return di, hi, clutter, np.array([ZONES[code] for code in zone], np.uint8)


def read_log(path):
    """By the names' first words. A name that comes again gets a prime."""
    log = {}
    for row in csv.reader(path.read_text().splitlines()[1:]):
        if len(row) > 3 and row[3]:
            name = row[0].split()[0]
            log[name + "'" * (name in log)] = float(row[3].strip() if row[3][-1].isdigit() else "nan")
    return log


def worked_out(profile, log):
    di, hi, clutter, zone = profile
    f, vertical, zeros = log["f"], log["pol"] == 2, np.zeros_like(di)
    given = Inputs(f, log["p"], log["pL"], log["sigmaL"], log["hrg"], vertical, log["DN"], log["N0"])
    zones = climate.zones_along(di, zone)
    found = predict(di, hi, hi + clutter, zeros, zones, log["htg"], clutter[-1], log["phi"], given)
    path = found.path
    htc, hrc = path.hts - path.hstd, path.hrs - path.hsrd
    hst, hsr = path_analysis.smooth_earth(di, hi)
    rare = (climate.A_BETA, f, zones.omega, vertical)  # the logs give the parts of Ldb, not those of Ld50
    Ldb, Lbulla = diffraction.delta_bullington(di, hi + clutter, zeros, path, *rare)
    values = path._asdict() | found._asdict() | found.blend._asdict()
    return {name: value for name, value in values.items() if name in log} | {
        **{"th_t": path.theta_t, "th_r": path.theta_r, "th": path.theta, "htc'": htc, "hrc'": hrc},
        **{"w": zones.omega, "dtm": zones.dtm, "dlm": zones.dlm, "b0": found.beta0, "hst": hst, "hsr": hsr},
        **{"Ldb": Ldb, "Lbulla": Lbulla, "Lbd50": found.Lbfs + found.Ld50},
        "ae": climate.median_earth_radius(log["DN"]),
        "Lbulls": diffraction.bullington(di, zeros, htc, hrc, *rare[:2]),
        "Ldsph": diffraction.spherical_earth(path.d, htc, hrc, *rare),
    }


def test_all_63_cases_and_their_intermediate_values(public_data):
    folder, errors = public_data("radio/p1812"), {}
    logs = sorted(folder.glob("validation_results/*_log.csv"))
    for file in logs:
        log = read_log(file)
        profile = read_profile(folder / "validation_profiles" / f"{file.name.rsplit('_', 2)[0]}.csv")
        for name, value in worked_out(profile, log).items():
            errors[file.stem, name] = abs(value - log[name])
    assert len(logs) == 63
    assert len(errors) == 63 * 43  # not Lbd: under that name the logs repeat Lbda
    assert {case: error for case, error in errors.items() if not error < 0.001} == {}


def over_level_ground(km=10, f=0.9, locations=50, receiver=1.5, clutter=0.0, zone=climate.INLAND, time=50):
    di = np.linspace(0, km, 201)
    zones = climate.zones_along(di, np.full(len(di), zone, np.uint8))
    given = Inputs(f, float(time), float(locations), 5.5, float(receiver), True, 45.0, 325.0)
    return predict(di, 0 * di, 0 * di, 0 * di, zones, 30.0, float(clutter), 50.0, given)


@pytest.mark.parametrize(
    ("receiver", "clutter", "share"), [(1.5, 10, 1), (14, 10, 0.6), (20, 10, 0), (1.5, 0, 0.85)]
)
@pytest.mark.parametrize("locations", [10, 90, 99])
def test_locations_spread_normally_and_less_above_the_clutter(receiver, clutter, share, locations):
    median, other = (
        over_level_ground(40, locations=percent, receiver=receiver, clutter=clutter).Lb
        for percent in (50, locations)
    )
    assert other - median == pytest.approx(share * 5.5 * norm.ppf(locations / 100), abs=0.005)


def test_a_receiver_at_sea_has_no_spread_over_locations():
    assert (
        over_level_ground(40, locations=90, zone=climate.SEA).Lb == over_level_ground(40, zone=climate.SEA).Lb
    )
    on_the_coast = [over_level_ground(40, locations=share, zone=climate.COASTAL).Lb for share in (50, 90)]
    assert on_the_coast[1] > on_the_coast[0] + 5


def test_antennas_on_the_shore_couple_into_a_sea_duct():
    di = np.linspace(0, 100, 101)
    zone = np.where((di < 2) | (di > 98.5), climate.COASTAL, climate.SEA).astype(np.uint8)
    zones = climate.zones_along(di, zone)
    assert zones == pytest.approx((0.97, 1.5, 0, 1.5, 1.5))
    given = Inputs(0.9, 1.0, 50.0, 0.0, 50.0, True, 45.0, 325.0)
    near, far = (
        predict(di, 0 * di, 0 * di, 0 * di, each, 50.0, 0.0, 50.0, given).Lba
        for each in (zones, zones._replace(dct=6.0, dcr=6.0))
    )
    assert near - far == pytest.approx(2 * -3 * np.exp(-0.25 * 1.5**2))


@pytest.mark.parametrize("km", [0.001, 0.02, 0.25, 3000])
@pytest.mark.parametrize("f", [0.03, 6.0])
@pytest.mark.parametrize("zone", ZONES.values())
def test_the_ends_of_the_ranges_give_a_finite_loss_no_less_than_in_sight(km, f, zone):
    found = over_level_ground(km, f, zone=zone, time=1)
    assert found.Lb0p <= found.Lb < 1000


@pytest.mark.parametrize(("frequency", "latitude"), [(40, 8.0), (900, -50.0), (600, 0.0), (5800, 20.0)])
def test_a_maps_shorter_way_agrees_with_the_full_method(frequency, latitude):
    random, profiles = np.random.default_rng(frequency), []
    for _ in range(1500):
        count, length = random.integers(3, 200), 10 ** random.uniform(1.5, 5.3)
        metres = np.sort(np.append([0, length], random.uniform(0.001, 0.999, count - 2) * length))
        ground = 900 + np.cumsum(random.normal(0, length / count * 10 ** random.uniform(-4, -0.5), count))
        clutter = 15.0 * (random.random(count) < random.choice([0, 0.3]))
        profiles.append((metres, ground, clutter, np.full(count, random.choice([0, 0, 0, 1, 2]))))
    columns = [
        np.concatenate(own).astype(kind)
        for own, kind in zip(zip(*profiles, strict=True), "fffB", strict=True)
    ]
    starts, heights = np.cumsum([0, *(len(each[0]) for each in profiles)]), random.uniform(2, 200, 1500)
    together = Profiles(*columns, starts, np.full(1500, latitude))
    lengths = columns[0][starts[1:] - 1].astype(float)
    links = Links(
        lengths,
        0 * lengths,
        0 * lengths,
        np.arange(1500),
        {"height": heights},
        0 * lengths,
        _profiles=together,
    )
    model, given = (
        P1812(frequency=frequency),
        Inputs(frequency / 1000, 50.0, 50.0, 0.0, 1.5, True, 45.0, 325.0),
    )
    full = []
    for (metres, ground, clutter, zone), height in zip(together, heights, strict=True):
        di, hi = metres.astype(float) / 1000, ground.astype(float)
        full.append(
            predict(
                di, hi, hi + clutter, 0 * hi, climate.zones_along(di, zone), height, 0.0, latitude, given
            ).Lb
        )
    errors = abs(model.profile_loss(links) - full)
    assert errors.max() < 0.01 and (errors > 1e-9).mean() > 0.03


def landscape(slope, cluttered):
    """30 km of ground in pixels of 30 m, with hills of all sizes."""
    random = np.random.default_rng(0)
    ground = sum(size**2 * gaussian_filter(random.normal(size=(1000, 1000)), size) for size in (1, 4, 16))
    ground = 1500 + ground * 30 * slope / np.diff(ground).std()
    trees = 15.0 * (gaussian_filter(random.normal(size=ground.shape), 5) > 0)
    lattice = np.array([[(0, 0), (1000, 0)], [(0, 1000), (1000, 1000)]], float)
    bare, cover = (Layer(each.astype(np.float32), lattice, 0.0, 0.0, 30_000.0) for each in (ground, trees))
    return Surface(bare, cover if cluttered else NOTHING)


@pytest.mark.parametrize("cluttered", [False, True])
@pytest.mark.parametrize("slope", [0.002, 0.3])
def test_a_map_agrees_with_the_full_method_on_smooth_and_rough_ground(slope, cluttered):
    random, count, surface = np.random.default_rng(1), 3000, landscape(slope, cluttered)
    places, heights = random.uniform(14_000, 16_000, (count, 2)), random.uniform(3, 100, count)
    sampler = ProfileSampler(surface, places, heights, random.uniform(0, 60, count))
    east, north = random.uniform(-1, 1, (2, count)) * 13_000 * random.random(count) ** 0.5
    errors = []
    for own, profiles in sampler.profiles(np.arange(count), east, north, 1.5, None):
        shares = profiles.distance / np.repeat(np.hypot(east, north)[own], np.diff(profiles.starts))
        path = np.repeat(own, np.diff(profiles.starts))
        pixels = (places[path].T + shares * [east[path], north[path]])[::-1] / 30
        assert abs(profiles.ground - map_coordinates(surface.ground.values, pixels, order=1)).max() < 0.01

        links = Links(east[own], north[own], 0 * own, own, {"height": heights}, 0 * east, _profiles=profiles)
        for model in (P1812(frequency=frequency) for frequency in (100, 900, 5800)):
            full = np.full(len(own), UNDECIDED)
            model._predict(links, full)
            errors += abs(model.profile_loss(links) - full).tolist()
    assert len(errors) == 3 * count
    assert max(errors) < 0.01 and np.count_nonzero(errors) > 0.3 * len(errors)


@pytest.mark.parametrize(
    ("name", "reference", "arguments"),
    [
        ("ln", math.log, [*np.geomspace(1e-300, 1e300, 999), *np.linspace(0.5, 2, 99)]),
        ("exp", math.exp, np.linspace(-700, 700, 999)),
        ("atan", math.atan, np.sinh(np.linspace(-30, 30, 999))),
        ("acos", math.acos, np.linspace(-1, 1, 999)),
        ("cos", math.cos, np.linspace(0, math.pi, 999)),
    ],
)
def test_the_series_agree_with_the_c_library(name, reference, arguments):
    found = [getattr(elementary, name)(x) for x in arguments]
    assert found == pytest.approx([reference(x) for x in arguments], rel=2e-13, abs=1e-13)


def test_the_bound_on_ductings_variability_holds_for_every_incidence():
    log_beta, d = np.meshgrid(np.linspace(-400, 1.67, 40_000), [0.01, 10, 100])
    decay = (9.51 - 4.8 * log_beta + 0.198 * log_beta**2) * 1e-6 * d**1.13
    gamma, ratio = 1.076 / (2.0058 - log_beta) ** 1.012 * np.exp(-decay), np.log10(50) - log_beta
    variability = -12 + (1.2 + 3.7e-3 * d) * ratio + 12 * 10 ** (gamma * ratio)
    for latitude in range(91):
        possible = log_beta <= 1.67 - 0.015 * min(latitude, 70) + 1e-3
        assert variability[possible].min() >= least_time_variability.py_func(100.0, latitude)
