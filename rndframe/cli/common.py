"""Options and helpers that several commands share."""

from __future__ import annotations

import dataclasses
import functools
import inspect
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, get_type_hints

import typer

from rndframe.settings import site_ids

if TYPE_CHECKING:
    from rndframe.model.objective import Objective

Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]
RelativeTo = Annotated[
    str, typer.Option(metavar="grid|coverable", help="What 100 % is: all demand, or what all sites cover.")
]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Expand each parameter that is annotated with a dataclass into that dataclass's own flags."""
    hints = get_type_hints(command, include_extras=True)
    groups: dict[str, Any] = {name: hint for name, hint in hints.items() if dataclasses.is_dataclass(hint)}
    flags = []
    for name, parameter in inspect.signature(command).parameters.items():
        owner: Any = groups.get(name)
        members = inspect.signature(owner).parameters.values() if owner else [parameter]
        types = get_type_hints(owner, include_extras=True) if owner else hints
        flags += [
            member.replace(annotation=types[member.name], kind=member.KEYWORD_ONLY) for member in members
        ]

    @functools.wraps(command)
    def expanded(**values: Any) -> None:
        made = {
            name: kind(**{field.name: values.pop(field.name) for field in dataclasses.fields(kind)})
            for name, kind in groups.items()
        }
        command(**values, **made)

    expanded.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    expanded.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return expanded


@dataclasses.dataclass
class ObjectiveOptions:
    sites: Annotated[
        int | None, typer.Option(metavar="K", help="The most coverage with at most K sites.")
    ] = None
    coverage: Annotated[
        float | None, typer.Option(metavar="PERCENT", help="The fewest sites that reach this coverage.")
    ] = None
    least: Annotated[
        str, typer.Option(metavar="sites|cost", help="What to have least of, for --coverage.")
    ] = "sites"
    budget: Annotated[
        float | None, typer.Option(metavar="COST", help="The most coverage at no more than this cost.")
    ] = None
    require: Annotated[list[str] | None, typer.Option(metavar="ID,...", help="Sites that must be on.")] = None
    forbid: Annotated[list[str] | None, typer.Option(metavar="ID,...", help="Sites that must be off.")] = None
    relative_to: RelativeTo = "grid"
    constraint: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[:KEY=VALUE,...]", help="A further rule; see `rndframe list constraints`."),
    ] = None
    maximise: Annotated[
        str | None,
        typer.Option(metavar="NAME[:KEY=VALUE,...]", help="Another goal; see `rndframe list goals`."),
    ] = None
    redundancy: Annotated[
        int | None, typer.Option(metavar="K", help="Demand counts only where K sites reach it. [1]")
    ] = None
    exempt_hosts: Annotated[
        bool, typer.Option("--exempt-hosts", help="A place with a site on it needs no other.")
    ] = False
    connected: Annotated[bool, typer.Option("--connected", help="Link all sites into one network.")] = False
    gateway: Annotated[
        list[str] | None,
        typer.Option(metavar="ID,...", help="Sites with a line of their own. Every site must reach one."),
    ] = None
    hops: Annotated[int | None, typer.Option(metavar="H", help="The most links to a gateway.")] = None
    assign: Annotated[
        str | None,
        typer.Option(
            metavar="best|free", help="With capacities: to the best server, or split freely. [best]"
        ),
    ] = None

    def objective(self) -> Objective:
        from rndframe.plan_file import objective_of

        question = {key: value for key, value in vars(self).items() if value is not None}
        ids = {key: site_ids(question.get(key)) for key in ("require", "forbid", "gateway")}
        return objective_of(question | ids)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))
