"""rndframe data: the public instances, and open data for any area."""

import shlex
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from rndframe.errors import InputError

app = typer.Typer(no_args_is_help=True)

_LOG_EVERY_SECONDS = 10


@app.callback()
def data() -> None:
    """Get the public instances, or open data for an area."""


@app.command()
def fetch(
    name: Annotated[
        str | None, typer.Argument(metavar="[SET]", help="Another set of files instead, such as `covering`.")
    ] = None,
    copy: Annotated[
        Path | None,
        typer.Option("--from", metavar="FILE", help="A copy of the published file; nothing is downloaded."),
    ] = None,
) -> None:
    """Download the public instances into the cache, and check their checksums."""
    from rndframe.registry.discovery import registry

    if name and copy:
        raise InputError(f"--from is for the named instances. {name} has many files, and is downloaded.")
    if name:
        print(*registry().find("data set", name).item.fetch(), sep="\n")
        return
    sources = dict.fromkeys(entry.item.fetch for entry in registry().entries("instance") if entry.item.fetch)
    if not sources:
        raise InputError("No installed plugin has instances to fetch. See `rndframe list plugins`.")
    refusals = []
    for source in sources:
        try:
            for path in source(copy):
                print(path)
        except InputError as error:
            refusals.append(str(error))
    # A copy is the file of one source, so the others are expected to refuse it.
    if refusals and (copy is None or len(refusals) == len(sources)):
        raise InputError("\n".join(refusals))


# A box that begins with a minus sign would be taken for an unknown option.
@app.command(context_settings={"ignore_unknown_options": True})
def area(
    place: Annotated[
        str,
        typer.Argument(
            metavar="AREA", help="A file of polygons, or a box: WEST,SOUTH,EAST,NORTH in degrees."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to. No file is replaced.")],
    margin: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="Of terrain around the area, for sites there. [5km]")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="The system of a file that names none.")
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="A server with copies of the sources' files.")
    ] = None,
) -> None:
    """Download an area's terrain, land cover and population, and write a first plan for it."""
    from rndframe.building.loading import needing_geo
    from rndframe.building.progress import listening
    from rndframe.cli.build_progress import BuildProgress
    from rndframe.cli.progress import compiling_notice

    with needing_geo():
        from rndframe.open_data.area import DEFAULT_MARGIN, download, estimate
        from rndframe.open_data.first_plan import PLAN, check_folder, outline_of, write_first_plan
        from rndframe.open_data.remote_file import check_mirror

    check_mirror(mirror)
    folder, metres = out.expanduser(), DEFAULT_MARGIN if margin is None else _margin(margin)
    with needing_geo(), outline_of(place, crs, folder, metres) as outline:
        check_folder(outline, folder, metres)
        before = set(folder.glob("*"))
        with _download_progress(estimate(outline.path, metres).sentence) as progress:
            data = download(outline.path, folder, metres, mirror, progress)
        with compiling_notice(), BuildProgress() as shown, listening(shown):
            write_first_plan(outline, folder, metres, data)
    if written := sorted(path.name for path in set(folder.glob("*")) - before):
        print(f"Wrote {', '.join(written)} in {folder}", file=sys.stderr)
    if folder / PLAN in before:
        print(f"{folder / PLAN} was there already, and is left as it is.", file=sys.stderr)
    print(f"Next: rndframe solve {shlex.quote(str(folder / PLAN))} --out plan.html", file=sys.stderr)


def _margin(text: str) -> float:
    from rndframe.cli.candidates import metres_of
    from rndframe.inputs.quantities.values import split_unit

    metres = metres_of("--margin", text) or 0.0
    if 0 < metres < 100 and not split_unit(text.strip())[1]:
        raise InputError(f"--margin {text} would be metres. Give its unit, as in {text}km.")
    return metres


@contextmanager
def _download_progress(heading: str) -> Iterator[Callable[[str, float], None]]:
    """Prints the heading before the first byte. Then it shows a bar on a terminal, or a line now and then."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    columns = "Downloading {task.description}", BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, on_terminal = bar.add_task("", total=1), sys.stderr.isatty()
    logged: float | None = None

    def show(what: str, share: float) -> None:
        nonlocal logged
        bar.update(task, completed=share, description=what)
        if logged is None:
            print(heading, file=sys.stderr)
            logged = time.monotonic()
            if on_terminal:
                bar.start()
        elif not on_terminal and time.monotonic() - logged >= _LOG_EVERY_SECONDS:
            print(f"Downloading {what}: {100 * share:.0f} % of all", file=sys.stderr)
            logged = time.monotonic()

    try:
        yield show
    finally:
        if on_terminal:
            bar.stop()
