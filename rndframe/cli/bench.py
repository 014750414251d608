"""`rndframe bench`: run an experiment."""

from __future__ import annotations

import csv
import dataclasses
import json
import shlex
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from rndframe.cli.bench_progress import BenchProgress, tally
from rndframe.cli.common import ObjectiveOptions, grouped
from rndframe.cli.plan_arguments import ID_KEYS
from rndframe.cli.source import FileOptions
from rndframe.errors import InputError
from rndframe.plan_file import PlanFile, is_plan_file, not_overridden, read_toml
from rndframe.settings import id_list, settings

RUNS_FAILED, INTERRUPTED = 1, 130


def _flag(*names: str, metavar: str, help: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


@dataclasses.dataclass
class RunOptions:
    runs: Annotated[int | None, _flag(metavar="N", help="Runs of each algorithm [default: 10].")] = None
    seed: Annotated[int | None, _flag(metavar="N", help="Each run's seed follows from it [default: 0].")] = (
        None
    )
    shared_seeds: Annotated[
        bool | None,
        typer.Option("--shared-seeds", help="Give all algorithms the same seeds, for paired tests."),
    ] = None
    feem: Annotated[float | None, _flag(metavar="N", help="A run's budget [default: 5e6].")] = None
    seconds: Annotated[float | None, _flag(metavar="S", help="A run's budget in time.")] = None
    target: Annotated[float | None, _flag(metavar="FITNESS", help="Stop a run that gets there.")] = None
    feem_unit: Annotated[
        str | None, _flag(metavar="active|candidates", help="One site's evaluation costs 1 / these sites.")
    ] = None
    time_limit: Annotated[
        float | None, _flag(metavar="S", help="Fail a run that hangs for so long [default: an hour or more].")
    ] = None


@dataclasses.dataclass
class WorkerOptions:
    jobs: Annotated[
        int | None, _flag(metavar="N", help="Processes [default: all cores], or batch jobs [default: 10].")
    ] = None
    shard: Annotated[str | None, _flag(metavar="I/N", help="Run only share I of N; see `merge`.")] = None
    scheduler: Annotated[
        str | None, _flag(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None
    cluster: Annotated[str | None, _flag(metavar="slurm|htcondor", help="Start workers as batch jobs.")] = (
        None
    )


Least = Annotated[str | None, _flag(metavar="sites|cost", help="What to have least of, for --coverage.")]
Scale = Annotated[
    str | None,
    _flag(metavar="grid|coverable", help="What 100 % is: all demand (the default), or what all sites cover."),
]


@dataclasses.dataclass
class ObjectiveChanges(ObjectiveOptions):
    """What the flags change in an experiment's objective. One that is not given changes nothing."""

    least: Least = None  # type: ignore[assignment]
    relative_to: Scale = None  # type: ignore[assignment]

    def over(self, plan: Mapping[str, Any]) -> ObjectiveChanges:
        """Returns these changes on top of a plan file's question."""
        given: dict[str, list[str]] = {
            name: [] for name, value in vars(self).items() if value is not None and value is not False
        }
        kept = not_overridden(plan, given)
        ids: dict[str, Any] = {key: [id_list(kept[key])] for key in kept.keys() & ID_KEYS}
        return dataclasses.replace(self, **(kept | ids))

    def changes(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        default = vars(ObjectiveOptions().objective())
        least = given.pop("least", None)  # the coverage that it needs may be the experiment's own
        terms = vars(ObjectiveOptions(**given).objective())
        changes = {key: value for key, value in terms.items() if value != default[key] or key in given}
        return changes if least is None else changes | {"least": least}


@grouped
def command(
    *,
    experiment: Annotated[
        str | None, typer.Argument(help="A preset's name or a TOML file. Flags narrow or override it.")
    ] = None,
    out: Annotated[Path, _flag(metavar="DIR", help="The folder for the runs. The same command resumes.")],
    instance: Annotated[
        list[str] | None, _flag(metavar="NAME|FILE", help="An instance; repeat for more [default: city1k].")
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        _flag("--algorithm", "-a", metavar="NAME", help="An algorithm; repeat for more [default: temper]."),
    ] = None,
    set_: Annotated[
        list[str] | None,
        _flag(
            "--set", metavar="[NAME.]KEY=VALUE", help="A parameter of one algorithm, or of all that have it."
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        _flag(metavar="[NAME.]KEY=A,B,...", help="As --set, but run each value, and every combination."),
    ] = None,
    rerun: Annotated[
        bool, typer.Option("--rerun", help="Run everything again. The earlier runs are kept, but left out.")
    ] = False,
    effort: RunOptions,
    question: ObjectiveChanges,
    workers: WorkerOptions,
    cluster_set: Annotated[
        list[str] | None,
        _flag(metavar="KEY=VALUE", help="An option of dask-jobqueue, such as interface=ib0."),
    ] = None,
    files: FileOptions,
) -> None:
    """Compare algorithms: run each on each instance many times, and keep every run in a folder."""
    from rndframe.experiments.bench import bench

    if experiment and is_plan_file(experiment) and "instance" in _keys_of(Path(experiment)):
        experiment, instance = None, [str(experiment), *(instance or ())]
    plans = [PlanFile.read(name) if is_plan_file(name) else None for name in instance or ()]
    same = "same command without --rerun" if rerun else "same command"
    with BenchProgress() as progress, _stopping_gently(out, same):
        result = bench(
            experiment,
            out=out,
            instances=instance or None,
            file_options=files.options(),
            algorithms=algorithm or None,
            parameters=settings(set_),
            vary={key: _values(values) for key, values in settings(vary, "--vary").items()},
            objective=question.over(_question_of(plans)).changes(),
            cluster_options={
                key: _typed(key, value) for key, value in settings(cluster_set, "--cluster-set").items()
            },
            rerun=rerun,
            progress=progress,
            **vars(effort),
            **vars(workers),
        )
    print(tally(result, out))
    if progress.failures:
        print(f"The {same} tries the failed runs again.", file=sys.stderr)
        raise typer.Exit(RUNS_FAILED)
    if workers.shard is None:
        print(f"Compare them with: rndframe report {shlex.quote(str(out))}", file=sys.stderr)


def _keys_of(path: Path) -> list[str]:
    with suppress(InputError, OSError):  # the experiment's own reader says what is wrong
        return list(read_toml(path))
    return []


def _question_of(plans: list[PlanFile | None]) -> Mapping[str, Any]:
    """Returns the question that the plan files share. None stands for an instance that is no plan file."""
    questions = [plan.question() if plan else {} for plan in plans]
    if any(question != questions[0] for question in questions):
        raise InputError(
            "An experiment asks all its instances one question, and these plan files and instances do not "
            "agree on it. Run an experiment for each."
        )
    return questions[0] if questions else {}


@contextmanager
def _stopping_gently(out: Path, same: str) -> Iterator[None]:
    """Treats SIGTERM as Ctrl-C, so that it leaves no batch jobs behind, and says how to resume."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        print(f"Stopped. The finished runs are in {out}, and the {same} resumes.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    finally:
        signal.signal(signal.SIGTERM, before)


def _values(given: Any) -> list[Any]:
    if not isinstance(given, str):
        return given if isinstance(given, list) else [given]
    texts = [text.strip() for row in csv.reader(given.splitlines(), skipinitialspace=True) for text in row]
    return [None if text == "null" else text for text in texts] or [given]


def _typed(key: str, value: Any) -> Any:
    """Converts the options that dask-jobqueue wants as numbers. An account's name, say, stays text."""
    if key in ("cores", "processes", "job_cpu", "death_timeout", "nanny", "security"):
        with suppress(TypeError, ValueError):
            return json.loads(value.lower())
    return value
