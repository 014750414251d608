"""Long runs of weighting on the public covering cases whose optimum is not known.

python benchmarks/long_runs.py [--rounds N] [--seed N] [--set NAME ...] [--instance NAME ...] [--keep FILE]

A run has one branch and a number of rounds, so it repeats on any machine, however busy. 1,000 rounds take
a minute or two. A network that beats both the published value and the one in best_covers.json is checked
with plain sets and written there. With --keep, finished runs are written down and not run again.
"""

import argparse
import json
from pathlib import Path

import covering
import numpy as np

import rndframe

BEST = Path(__file__).with_name("best_covers.json")


def search(case, rounds, seed):
    """The value and the sites of the answer."""
    instance, question = covering.load(case)
    result = rndframe.solve(
        instance,
        "weighting",
        parameters={"rounds": rounds, "branches": 1},
        objective=rndframe.Objective(**question),
        feem=1,
        seed=seed,
    )
    sites = np.flatnonzero(instance.selection(result.sites)).tolist()
    return covering.checked(instance, question, sites), sites


def keep_if_best(case, found):
    best = json.loads(BEST.read_text())
    if case.lead(found["value"]) > case.lead(best.get(case.title, {"value": case.value})["value"]):
        best[case.title] = {"published": case.value, **found}
        lines = (f"{json.dumps(title)}: {json.dumps(best[title])}" for title in sorted(best))
        BEST.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rounds", type=int, default=5000)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--set", action="append", choices=covering.SECONDS)
    parser.add_argument("--instance", action="append")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    kept = json.loads(options.keep.read_text()) if options.keep and options.keep.exists() else {}
    for case in covering.cases():
        is_wanted = case.group in (options.set or [case.group]) and case.name in (
            options.instance or [case.name]
        )
        if not (case.is_open and is_wanted):
            continue
        key = f"{case.title}, {options.rounds} rounds, seed {options.seed}"
        if key not in kept:
            kept[key], sites = search(case, options.rounds, options.seed)
            keep_if_best(
                case, {"value": kept[key], "rounds": options.rounds, "seed": options.seed, "sites": sites}
            )
        if options.keep:
            options.keep.write_text(json.dumps(kept, indent=1))
        print(
            f"{key}: {kept[key]:,}, a lead of {case.lead(kept[key]):+,} over the published value", flush=True
        )


if __name__ == "__main__":
    main()
