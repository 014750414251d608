"""`rndframe candidates`"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from rndframe.cli.build_progress import BuildProgress
from rndframe.cli.progress import compiling_notice
from rndframe.cli.source import (
    DemandPer,
    Encoding,
    KeepFar,
    SeaLevel,
    SkipInvalid,
    SourceOptions,
    Terrain,
    TerrainUnit,
    VoidsAreSea,
)
from rndframe.errors import InputError


def _length_flag(text: str) -> Any:
    return typer.Option(metavar="LENGTH", help=text)


def _file_flag(text: str) -> Any:
    return typer.Option(metavar="FILE", help=text)


def command(
    *,
    area: Annotated[
        list[str] | None, _file_flag("Polygons in which the sites lie. [around the demand]")
    ] = None,
    out: Annotated[Path, _file_flag("The .csv file to write.")],
    count: Annotated[int | None, typer.Option(metavar="N", help="Exactly so many sites.")] = None,
    spacing: Annotated[str | None, _length_flag("As many as fit this far apart, such as 500m.")] = None,
    existing: Annotated[
        list[str] | None, _file_flag("Today's sites. They are written too, as required.")
    ] = None,
    terrain: Terrain = None,
    terrain_unit: TerrainUnit = None,
    sea_level: SeaLevel = None,
    voids_are_sea: VoidsAreSea = False,
    demand: Annotated[list[str] | None, _file_flag("What the sites should see, instead of the area.")] = None,
    demand_per: DemandPer = None,
    radius: Annotated[str | None, _length_flag("How far a site's view counts. [20km]")] = None,
    height: Annotated[str | None, _length_flag("Of the masts, above the ground. [30m]")] = None,
    near: Annotated[list[str] | None, _file_flag("Lines, such as roads, that sites must be near.")] = None,
    within: Annotated[str | None, _length_flag("How near.")] = None,
    relays: Annotated[
        int | None, typer.Option(metavar="N", help="So many more sites on high ground, to link the others.")
    ] = None,
    link_range: Annotated[str | None, _length_flag("The longest link of a relay. [20km]")] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="CRS", help="The system of files that name none.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=NAME,...", help="Which column is which, as weight=Homes."),
    ] = None,
    encoding: Encoding = None,
    skip_invalid: SkipInvalid = False,
    keep_far: KeepFar = False,
) -> None:
    """Propose sites in an area: a lattice or, with terrain, the places that see the most."""
    from rndframe.building.loading import needing_geo
    from rndframe.building.options import Options
    from rndframe.building.progress import listening
    from rndframe.files import check_destination

    reading: dict[str, Any] = {"crs": crs, "columns": columns, "encoding": encoding, "keep_far": keep_far}
    reading |= {"terrain_unit": terrain_unit, "demand_per": demand_per}
    reading |= {"sea_level": sea_level, "voids_are_sea": voids_are_sea}
    source = SourceOptions(
        area=area, terrain=terrain, demand=demand, radius=radius, skip_invalid=skip_invalid, **reading
    )
    if out.suffix.lower() != ".csv":
        raise InputError(f"Cannot write {out}: the candidates are a .csv file.")
    if existing and len(existing) > 1:
        raise InputError("--existing takes one file. Put all of today's sites in it.")
    check_destination(out, [*source.files(), *SourceOptions(area=near, demand=existing).files()])
    with needing_geo(), compiling_notice(), BuildProgress() as shown, listening(shown):
        from rndframe.building.candidates.proposal import propose
        from rndframe.building.candidates.request import CandidateRequest
        from rndframe.building.candidates.table import write_sites

        request = CandidateRequest(
            count=count,
            spacing=metres_of("--spacing", spacing),
            near=tuple(Path(name).expanduser() for name in near or ()),
            within=metres_of("--within", within),
            height=metres_of("--height", height),
            relays=relays,
            link_range=metres_of("--link-range", link_range),
            existing=Path(existing[0]).expanduser() if existing else None,
        )
        proposal = propose(request, Options.parse(source.options()))
    write_sites(proposal, out)
    print(*proposal.notes, f"Wrote {out}", sep="\n", file=sys.stderr)


def metres_of(flag: str, text: str | None) -> float | None:
    from rndframe.inputs.quantities.values import Unreadable, length

    try:
        return None if text is None else length(text.strip(), None if "," in text else ".")
    except Unreadable as error:
        raise InputError(f"{flag} {text!r} {error}.") from None
