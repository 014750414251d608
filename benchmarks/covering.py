"""The default solver on public covering benchmarks, beside OR-Tools' CP-SAT and HiGHS at equal seconds.

python benchmarks/covering.py [--solver NAME ...] [--set NAME ...] [--instance NAME ...] [--keep FILE]

The data comes from `rndframe data fetch` and `rndframe data fetch covering`, or lies beside $RNDFRAME_DATA,
in covering/ and field/. A case without its file is passed over. The peers need `pip install ortools`. Every
answer is checked with plain sets. With --keep, finished runs are written down and not run again. Each solver
may use all the cores that the process has, and is stopped once it has the published value.
"""

import argparse
import csv
import gzip
import json
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rndframe
from rndframe.cores import usable_cores
from rndframe.inputs.covering_sets import read_bmcp
from rndframe_problems import covering

SECONDS = {"own": 10, "cost": 10, "rail": 60, "sites": 60, "bmcp": 10, "cities": 60}
# What a plain row-weighting search finds, for all that can be covered.
OWN = {
    "malaga1k": 86,
    "rnd2000": 638,
    "rnd5000": 532,
    "antennes-relais": 220,
    "cell_towers_san_francisco": 495,
}
EARTH_RADIUS = 6_378_100


class Case(NamedTuple):
    group: str
    name: str
    value: int
    sites: int = 0
    radius: int = 0
    is_open: bool = False  # whether `value` is only the best that is known

    @property
    def title(self):
        return f"{self.group} {self.name}" + (f", {self.sites} sites" if self.sites else "")

    def lead(self, value):
        """By how much this value beats the published one."""
        return value - self.value if self.group in ("bmcp", "cities") else self.value - value


def data():
    return Path(os.environ.get("RNDFRAME_DATA", ".")).parent


def file_of(case):
    """None for a named instance."""
    if case.group == "own":
        return None if case.name.startswith(("malaga", "rnd")) else data() / "field" / f"{case.name}.csv"
    name = f"{case.group if case.group in ('bmcp', 'cities') else 'scp'}/{case.name}.txt"
    name = f"cameras/{case.name}_cover.txt" if case.name.startswith("AC") else name
    copies = data() / "covering" / name, data() / "covering" / f"{name}.gz"
    return next((path for path in copies if path.exists()), covering.folder() / name)


def cases():
    for case in all_cases():
        if (path := file_of(case)) and not path.exists():
            print(f"Passed over, for lack of {path.name}: {case.name}", file=sys.stderr)
        else:
            yield case


def all_cases():
    yield from (Case("own", name, value) for name, value in OWN.items())
    with Path(__file__).with_name("covering_published.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            group = {"covered": "cities" if row["sites"] else "bmcp"}.get(row["objective"], row["objective"])
            group = "rail" if group == "cost" and row["instance"].startswith("rail") else group
            numbers = (int(row[column] or 0) for column in ("value", "sites", "radius"))
            yield Case(group, row["instance"], *numbers, is_open=row["optimal"] == "no")


def load(case):
    path, everything = file_of(case), {"coverage": 100, "relative_to": "coverable"}
    if case.group == "own":
        if path:
            return rndframe.load(path, radius="500m", cell="50m"), everything
        return rndframe.load(case.name), everything
    if case.group == "bmcp":
        instance = rndframe.load(path, format="bmcp")
        return instance, {"budget": int(read_bmcp(path).budget)}
    if case.group == "cities":
        return city(path, case.radius), {"sites": case.sites}
    if case.name.startswith("AC"):
        return cameras(path), everything
    instance = rndframe.load(path, format="orlib")
    return instance, everything | {"least": "sites" if case.group == "sites" else "cost"}


def city(path, radius):
    places, demands = path.read_text().partition("NODE_COORD_SECTION")[2].split("DEMAND_SECTION")
    lat, lon = np.radians(np.array(places.split(), float).reshape(-1, 2)).T
    cosines = np.outer(np.sin(lat), np.sin(lat)) + np.outer(np.cos(lat), np.cos(lat)) * np.cos(
        lon[:, None] - lon
    )
    near = np.arccos(cosines.clip(-1, 1)).astype(np.float32).astype(float) * EARTH_RADIUS <= radius
    footprints = rndframe.Footprints.from_cells(map(np.flatnonzero, near), len(lat))
    return rndframe.Instance(footprints, weights=np.array(demands.split()[: len(lat)], float))


def cameras(path):
    numbers = map(
        int, (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).split()
    )
    n_samples, seen = next(numbers), [[] for _ in range(next(numbers))]
    for _ in range(n_samples):
        sample = next(numbers)
        for _ in range(next(numbers)):
            seen[next(numbers)].append(sample)
    return rndframe.Instance(rndframe.Footprints.from_cells(seen, n_samples))


def by_rndframe(instance, question, seconds, value):
    """Progress is told as a fitness, which shows neither cost nor what a budget buys: those runs go on."""
    enough = np.inf
    if "sites" in question:
        enough = (100 * value / instance.weights.sum()) ** 2 / question["sites"]
    elif "coverage" in question and question.get("least") != "cost":
        enough = 100**2 / value

    def watch(_, fitness):
        if fitness >= enough * (1 - 1e-12):
            raise KeyboardInterrupt

    settings = {"objective": rndframe.Objective(**question), "seed": 1, "jobs": usable_cores()}
    rndframe.solve(instance, seconds=0.01, **settings)  # loads the compiled code
    try:
        result = rndframe.solve(instance, seconds=seconds, progress=watch, **settings)
    except rndframe.Interrupted as stopped:
        result = stopped.result
    return np.flatnonzero(instance.selection(result.sites)), result.trace[-1].seconds


def model_of(instance, question):
    """The peers get the merged atoms, and building their model is not timed."""
    atoms = rndframe.Atoms.of(instance)
    priced = question.get("least") == "cost" or "budget" in question
    costs = instance.costs.astype(int) if priced else np.ones(instance.n_sites, int)
    return atoms.matrix(), atoms.weights, costs, question.get("budget") or question.get("sites")


def by_cp_sat(instance, question, seconds, value):
    from ortools.sat.python import cp_model

    matrix, weights, costs, cap = model_of(instance, question)
    model = cp_model.CpModel()
    on = [model.new_bool_var("") for _ in costs]
    missed = [model.new_bool_var("") for _ in weights] if cap else []
    for atom, sites in enumerate(np.split(matrix.indices, matrix.indptr[1:-1])):
        model.add_bool_or([on[site] for site in sites] + missed[atom : atom + 1])
    cost = cp_model.LinearExpr.weighted_sum(on, costs.tolist())
    if cap:
        model.add(cost <= cap)
    model.minimize(cp_model.LinearExpr.weighted_sum(missed, weights.tolist()) if cap else cost)
    enough, times = weights.sum() - value if cap else value, []

    class Watch(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self):
            times.append(self.wall_time)
            if self.objective_value <= enough:
                self.stop_search()

    solver = cp_model.CpSolver()
    # With fewer than eight workers, it leaves out most of its local and large-neighbourhood searches.
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, max(usable_cores(), 8)
    if solver.solve(model, Watch()) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None, seconds
    return np.flatnonzero([solver.value(site) for site in on]), times[-1]


def by_highs(instance, question, seconds, value):
    import highspy
    from scipy import sparse

    matrix, weights, costs, cap = model_of(instance, question)
    n_atoms, n_sites = matrix.shape
    rows, lows, highs, prices = matrix, [1] * n_atoms, [np.inf] * n_atoms, costs
    if cap:  # with a variable for each atom that is missed
        rows = sparse.block_array([[matrix, sparse.eye_array(n_atoms)], [costs[None], None]], format="csr")
        lows, highs, prices = [*lows, 0], [*highs, cap], np.concatenate((0 * costs, weights))
    solver, columns = highspy.Highs(), np.arange(len(prices))
    enough = weights.sum() - value if cap else value
    options = {"output_flag": False, "mip_rel_gap": 0.0, "objective_target": enough + 0.5}
    for name, setting in (options | {"time_limit": float(seconds)}).items():
        solver.setOptionValue(name, setting)
    solver.addVars(len(prices), 0.0 * columns, 0.0 * columns + 1)
    solver.changeColsCost(len(prices), columns, prices)
    solver.changeColsIntegrality(n_sites, columns[:n_sites], np.ones(n_sites, np.uint8))
    solver.addRows(len(lows), lows, highs, rows.nnz, rows.indptr[:-1], rows.indices, rows.data.astype(float))
    solver.run()
    if solver.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None, seconds
    return np.flatnonzero(np.array(solver.getSolution().col_value[:n_sites]) > 0.5), solver.getRunTime()


SOLVERS = {"rndframe": by_rndframe, "CP-SAT": by_cp_sat, "HiGHS": by_highs}


def checked(instance, question, sites):
    """The answer's value, by sets and loops. Raises if it breaks a limit."""
    covered = {cell for site in sites for cell in instance.footprints.cells(site).tolist()}
    cost = len(sites) if instance.costs is None else sum(instance.costs[site] for site in sites)
    if "coverage" in question:
        assert all(
            covered.issuperset(instance.footprints.cells(site).tolist()) for site in range(instance.n_sites)
        )
        return round(cost) if question.get("least") == "cost" else len(sites)
    assert cost <= question["budget"] if "budget" in question else len(sites) <= question["sites"]
    return round(sum(instance.weights[cell] for cell in covered))


def run(case, solver):
    """The answer's value, and the seconds that it took."""
    instance, question = load(case)
    sites, seconds = SOLVERS[solver](instance, question, SECONDS[case.group], case.value)
    return None if sites is None else checked(instance, question, sites), seconds


def cell(case, value, seconds):
    if value is None:
        return "none"
    return f"**{value:,}** in {seconds:.1f} s" if case.lead(value) >= 0 else f"{value:,}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--solver", action="append", choices=SOLVERS)
    parser.add_argument("--set", action="append", choices=SECONDS)
    parser.add_argument("--instance", action="append")
    parser.add_argument("--keep", type=Path)
    options = parser.parse_args()
    solvers = options.solver or list(SOLVERS)
    kept = json.loads(options.keep.read_text()) if options.keep and options.keep.exists() else {}
    print(
        f"| set | instance | seconds | published | {' | '.join(solvers)} "
        f"|\n|---|---|{'--:|' * (2 + len(solvers))}"
    )
    # A process a run: OR-Tools and highspy each bring a HiGHS of their own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        for case in (case for group in options.set or SECONDS for case in cases() if case.group == group):
            if options.instance and case.name not in options.instance:
                continue
            name = f"{case.name}, {case.sites} sites" if case.sites else case.name
            keys = [f"{case.title} {solver}" for solver in solvers]
            for key, solver in zip(keys, solvers, strict=True):
                if key not in kept:
                    kept[key] = pool.submit(run, case, solver).result()
                if options.keep:
                    options.keep.write_text(json.dumps(kept, indent=1))
            found = " | ".join(cell(case, *kept[key]) for key in keys)
            print(f"| {case.group} | {name} | {SECONDS[case.group]} | {case.value:,} | {found} |", flush=True)


if __name__ == "__main__":
    main()
