"""What a user waits for: the help, the first run, a compiled run; and its memory and use of cores."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import rndframe
from rndframe.cores import usable_cores


def python(*arguments, **environment):
    """Seconds and peak megabytes of one process."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *arguments], env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def timed(job, *arguments, **options):
    start = time.perf_counter()
    job(*arguments, **options)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as cache:
        # An installed package has its bytecode. A first run writes it for a checkout too.
        os.environ |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        short = ("solve", "malaga1k", "--feem", "1e4")
        python("-m", "rndframe", *short, NUMBA_CACHE_DIR=os.path.join(cache, "warming"))
        numba_alone = min(python("-c", "import numba") for _ in range(7))[0]
        print(f"{'import numba':34}{numba_alone:7.2f} s")
        for label, arguments, repeats in (
            ("--help", ("--help",), 5),
            ("first solve, compiling", short, 1),
            ("compiled solve of 10,000 FEEM", short, 7),
            ("solve malaga1k with no options", short[:2], 1),
        ):
            runs = [python("-m", "rndframe", *arguments, NUMBA_CACHE_DIR=cache) for _ in range(repeats)]
            seconds, megabytes = min(runs)
            print(
                f"{label:34}{seconds:7.2f} s{megabytes:6.0f} MB{seconds / numba_alone:7.1f} imports",
                flush=True,
            )

    instance, cores = rndframe.load("rnd2000"), usable_cores()
    X = np.random.default_rng(0).random((20_000, instance.n_sites)) < 0.16
    one, every = (min(timed(instance.evaluate, X, jobs=jobs) for _ in range(3)) for jobs in (1, cores))
    print(f"batch evaluation on rnd2000 is {one / every:.2f} times as fast on {cores} cores as on one")


if __name__ == "__main__":
    main()
