"""What P.1812 costs: a path, on two cores, against SPLAT!, and for a thousand sites.

    python benchmarks/propagation.py [path] [release] [again] [cores] [unreachable] [splat] [thousand] [fine]

The terrain is made up: fractal mountains with 1,500 m of relief. Times include reading the files, but neither
imports nor compiling. What is compared runs in turns, and the best of three counts. `splat` needs SPLAT!.
`fine` is `thousand` over pixels of 30 m, and runs only when it is named.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path

import numba
import numpy as np
import rasterio
from rasterio.transform import Affine
from scipy import fft

import rndframe
from rndframe.cores import usable_cores

os.environ["RNDFRAME_PATH_CACHE_MB"] = "0"  # or a repeated build would trace nothing

WEST, SOUTH, CRS = 450_000, 5_150_000, "EPSG:32632"
RADIUS, CELL = 15_000, 100
PIXELS = (100, 30)
RELEASE = "8996633"
AMPLE = {"eirp": 80}  # so that every model works out every path within the radius


def mountains(side):
    waves = np.hypot(fft.fftfreq(side)[:, None], fft.rfftfreq(side)).astype(np.float32)
    noise = fft.rfft2(np.random.default_rng(0).standard_normal((side, side), np.float32))
    heights = fft.irfft2(noise / np.maximum(waves, 4 / side) ** 2, (side, side))
    return 500 + 1500 * (heights - heights.min()) / np.ptp(heights)


@cache
def region(folder, n_sites, side, pixel):
    """The arguments of `rndframe.load` for sites scattered over a square."""
    sites, terrain = folder / f"{n_sites}-{side}.csv", folder / f"{side}-{pixel}.tif"
    places = np.random.default_rng(0).random((n_sites, 2)) * side + (WEST, SOUTH)
    np.savetxt(sites, places, "%.1f", ",", header="x,y", comments="")
    margin = RADIUS + 5000
    size = (side + 2 * margin) // pixel
    place = {"crs": CRS, "transform": Affine(pixel, 0, WEST - margin, 0, -pixel, SOUTH + side + margin)}
    with rasterio.open(terrain, "w", "GTiff", size, size, 1, dtype="float32", **place) as file:
        file.write(mountains(size), 1)
    return {"source": sites, "crs": CRS, "terrain": terrain, "radius": RADIUS, "cell": CELL, "model": "p1812"}


def build(options, threads=1, **changes):
    numba.config.NUMBA_NUM_THREADS = threads
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rndframe.RndframeWarning)
        return rndframe.load(**options | changes)


def timed(job, clock=time.perf_counter):
    start = clock()
    job()
    return clock() - start


def in_turns(*jobs, clock=time.perf_counter):
    """Each one's best time, after a round that compiles."""
    return np.min([[timed(job, clock) for job in jobs] for _ in range(4)][1:], axis=0)


def path(folder):
    paths = 8 * np.pi * (RADIUS / CELL) ** 2
    for pixel in PIXELS:
        job = partial(build, region(folder, 8, 5000, pixel), model_set=AMPLE)
        edge, full = in_turns(partial(job, model="hata"), job) / paths * 1e6
        print(
            f"A path to {CELL} m cells over {pixel} m pixels: p1812 {full:.2f} µs, hata with its knife edge "
            f"{edge:.2f} µs: {full / edge:.2f} times as long (target: at most 3)"
        )


def seconds_a_build(folder):
    """For `release`, which calls it in a process of its own."""
    job = partial(build, region(Path(folder), 8, 5000, PIXELS[1]), model_set=AMPLE)
    print(*in_turns(job, clock=time.process_time))


def release(folder):
    """By processor time, beside release 0.2, which is taken from the git history."""
    root, old = Path(__file__).parents[1], folder / "release"
    old.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=root, check=True, capture_output=True).stdout
    subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)

    def seconds(tree):
        path = os.pathsep.join(
            str(each) for each in (tree, tree / "plugins", tree / "problems", root / "benchmarks")
        )
        code = f"import propagation; propagation.seconds_a_build({str(folder)!r})"
        environment = os.environ | {"PYTHONPATH": path}
        return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment))

    then, now = np.min([[seconds(old), seconds(root)] for _ in range(2)], axis=0)
    paths = 8 * np.pi * (RADIUS / CELL) ** 2 / 1e6
    print(
        f"A path over {PIXELS[1]} m pixels: {now / paths:.2f} µs, and {then / paths:.2f} µs in release 0.2: "
        f"{then / now:.2f} times as fast (target: 3)"
    )


def again(folder):
    options = region(folder, 40, 5000, PIXELS[1])
    places = np.loadtxt(options["source"], delimiter=",", skiprows=1)
    places[np.hypot(*(places - places.mean(axis=0)).T).argmin()] += 200
    np.savetxt(folder / "moved.csv", places, "%.1f", ",", header="x,y", comments="")
    [plain] = in_turns(partial(build, options))
    os.environ.update(RNDFRAME_PATH_CACHE=str(folder / "paths"), RNDFRAME_PATH_CACHE_MB="1000")
    changes = {
        "the first": {},
        "another threshold": {"model_set": {"threshold": -105}},
        "a site moved": {"source": folder / "moved.csv"},
    }
    shares = [f"{name} {timed(partial(build, options, **own)) / plain:.2f}" for name, own in changes.items()]
    os.environ["RNDFRAME_PATH_CACHE_MB"] = "0"
    print(f"40 sites take {plain:.1f} s without the cache. With it, as a share of that: {', '.join(shares)}")


def cores(folder):
    job = partial(build, region(folder, 24, 5000, PIXELS[0]))
    one, two = in_turns(job, partial(job, threads=2))
    print(f"Two cores are {one / two:.2f} times as fast as one (target: 1.9)")


def unreachable(folder):
    """Free space ends this budget at 2.98 km."""
    job = partial(build, region(folder, 100, 5000, PIXELS[0]), model_set={"eirp": 6})
    tight, wide = in_turns(partial(job, radius=3000), partial(job, radius=100_000))
    print(
        f"A cap of 100 km on a budget that ends at 3 km takes {wide / tight:.2f} times as long as one of 3 km"
    )


def splat(folder):
    """One site to 20 km over 3″ pixels. Our cells have the area of one, and SPLAT! has its own as cells."""
    if not shutil.which("splat"):
        print("SPLAT! is not installed")
        return
    tile = folder / "N40W106.hgt"
    mountains(1201).astype(">i2").tofile(tile)
    (folder / "site.csv").write_text("lat,lon\n40.5,-105.5\n")
    (folder / "site.qth").write_text("site\n40.5\n105.5\n30m\n")
    (folder / "site.lrp").write_text("15\n0.005\n301\n900\n5\n1\n0.5\n0.5\n")
    run = partial(subprocess.run, cwd=folder, check=True, capture_output=True)
    run(["srtm2sdf", "-d", "/dev/null", tile.name])
    theirs = ["splat", "-t", "site.qth", "-metric", "-L", "1.5", "-o", "site.ppm", "-R"]
    ours = partial(build, {"source": folder / "site.csv", "terrain": tile, "radius": 20_000, "cell": 80})
    whole, start_up, one, every = in_turns(
        partial(run, [*theirs, "20"]),
        partial(run, [*theirs, "0.1"]),
        partial(ours, model="p1812"),
        partial(ours, model="p1812", threads=usable_cores()),
    )
    tracing = whole - start_up
    print(
        f"One site to 20 km: SPLAT! {tracing:.2f} s beyond its start-up, p1812 {one:.2f} s on one core and "
        f"{every:.2f} s on all: {tracing / one:.1f} and {tracing / every:.1f} times as fast (target: above 1)"
    )


def measure(warm_up, options):
    build(warm_up)
    before, seconds = time.process_time(), timed(partial(build, options, usable_cores()))
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e6
    )
    return seconds, time.process_time() - before, gigabytes


def thousand(folder, pixel=PIXELS[0]):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        inputs = region(folder, 8, 5000, pixel), region(folder, 1000, 100_000, pixel)
        seconds, busy, gigabytes = process.submit(measure, *inputs).result()
    print(
        f"1,000 sites to 15 km on {CELL} m cells over {pixel} m pixels, on {usable_cores()} cores: "
        f"{seconds:.0f} s and {gigabytes:.2f} GB, which is {seconds / 120:.2f} of two minutes and "
        f"{gigabytes / 2:.2f} of 2 GB; {busy:.0f} s of processor time"
    )


def fine(folder):
    thousand(folder, PIXELS[1])


def main():
    parts = {
        part.__name__: part for part in (path, release, again, cores, unreachable, splat, thousand, fine)
    }
    if unknown := set(sys.argv[1:]) - parts.keys():
        sys.exit(f"No part {', '.join(unknown)}. Choose from: {', '.join(parts)}.")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or list(parts)[:-1]:
            parts[name](Path(folder))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
