"""The page, and the JSON through which it works."""

from __future__ import annotations

import asyncio
import hashlib
import inspect
import json
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, get_type_hints

import pydantic
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from rndframe.app import saving, searching, site_edits, steps
from rndframe.app.profile import profile
from rndframe.app.proposing import propose_sites
from rndframe.app.tasks import Cancelled
from rndframe.app.workspace import PlanWorkspace
from rndframe.errors import InputError, recording_warnings
from rndframe.files import reading_only_in
from rndframe.maps.web_map import leaflet
from rndframe.maps.web_scene import basemap_keys
from rndframe.registry.discovery import registry
from rndframe.rendering.pages import render

MOST_UPLOADED = 200_000_000  # bytes
_TOO_LARGE = f"The page takes files of up to {MOST_UPLOADED // 10**6} MB. Name a larger one in the plan file."
_CANCELLED = "Cancelled."
_MOST_JSON = 2_000_000
_WAIT_SECONDS = 20
_LOOK_SECONDS = 0.5  # for what is not announced: that numba compiles, or that the server ends

# Each takes the workspace, and then the members of the JSON object that is posted to it.
_ACTIONS: dict[str, Callable[..., Any]] = {
    "new": steps.new_plan,
    "set": steps.set_values,
    "set-text": steps.set_text,
    "draw-area": steps.draw_area,
    "size-of-data": steps.size_of_data,
    "get-data": steps.get_data,
    "propose": propose_sites,
    "add-site": site_edits.add_site,
    "move-site": site_edits.move_site,
    "remove-site": site_edits.remove_site,
    "mark-site": site_edits.mark_site,
    "choose-kind": site_edits.choose_kind,
    "cells-of-site": site_edits.cells_of_site,
    "set-cell": site_edits.set_cell,
    "solve": searching.find_plan,
    "profile": profile,
    "undo": PlanWorkspace.undo,
    "redo": PlanWorkspace.redo,
    "save": saving.save,
}
_ONLY_LOOK = ("size-of-data", "cells-of-site")


def routes(workspace: PlanWorkspace, is_ending: Callable[[], bool]) -> list[Route]:
    return [
        Route("/", partial(_page, workspace)),
        Route("/api/state", partial(_state, workspace, is_ending)),
        Route("/api/view", partial(_view, workspace)),
        Route("/api/export/plan{ending}", partial(_export, workspace)),
        Route("/api/cancel", partial(_cancel, workspace), methods=["POST"]),
        Route("/api/upload/{key}", partial(_upload, workspace), methods=["POST"]),
        Route("/api/{action}", partial(_act, workspace), methods=["POST"]),
    ]


def perform(workspace: PlanWorkspace, task: Callable[[], Any], keep_message: bool = False) -> tuple[Any, str]:
    """The task's answer, or why it has none. The page is told of either, and of any warnings."""
    if not keep_message:
        workspace.tell("")
    try:
        with recording_warnings() as warnings, reading_only_in(workspace.folder.path):
            answer = task()
            with suppress(Cancelled):
                workspace.add_levels()
    except Cancelled:
        workspace.tell(_CANCELLED)
        return None, _CANCELLED
    except (InputError, OSError, MemoryError) as fault:
        error = str(fault) or "Out of memory. Use larger cells, a smaller area or fewer sites."
    except Exception as fault:
        traceback.print_exc()
        error = f"rndframe has a fault: {fault!r}. The terminal has the details. Your plan is unchanged."
    else:
        on_the_plan = workspace.plan.instance.warnings if workspace.plan else ()
        if (others := [each for each in warnings if each not in on_the_plan]) and not workspace.message:
            workspace.tell(" ".join(others))
        return answer, ""
    workspace.tell(error, is_error=True)
    return None, workspace.folder.plainly(error)


async def _performed(
    workspace: PlanWorkspace, task: Callable[[], Any], keep_message: bool = False
) -> tuple[Any, str]:
    future = workspace.tasks.submit(partial(perform, workspace, task, keep_message))
    return await asyncio.shield(asyncio.wrap_future(future))  # a reload of the page does not end the work


def _reply(answer: Any, error: str, status: int = 400) -> Response:
    if not error:
        return JSONResponse({"answer": answer})
    return JSONResponse({"error": error}, 409 if error is _CANCELLED else status)


async def _page(workspace: PlanWorkspace, _: Request) -> Response:
    radios = registry().entries("radio")
    basemap = workspace.basemap if workspace.basemap.url else None
    setup: dict[str, Any] = {
        "basemap": basemap and basemap_keys(basemap),
        "usualLinks": site_edits.USUAL_LINKS,
    }
    setup |= {"onEarth": True, "mostUploaded": MOST_UPLOADED, "tooLarge": _TOO_LARGE}
    page = render(
        ("rndframe.app", "rndframe.maps"),
        "app.html",
        radios=radios,
        basemap=basemap,
        setup=setup,
        **leaflet(),
    )
    return HTMLResponse(page)


def _state_of(workspace: PlanWorkspace) -> dict[str, Any]:
    plan_file = workspace.state.plan_file
    return {
        "file": plan_file.path.name,
        "values": plan_file.with_paths(workspace.folder.plainly).values,
        "canUndo": bool(workspace.earlier),
        "canRedo": bool(workspace.undone),
        "isSaved": plan_file == workspace.saved,
        "isAnswer": bool(workspace.plan and workspace.plan.searched),
        "problem": workspace.problem,
        "message": workspace.message,
        "task": workspace.tasks.status(),
        "view": workspace.view[0],
    }


async def _state(workspace: PlanWorkspace, is_ending: Callable[[], bool], request: Request) -> Response:
    """Answers with the state. With ?after=TAG, it first waits until the state has another tag."""
    for _ in range(round(_WAIT_SECONDS / _LOOK_SECONDS)):
        change = workspace.tasks.next_change
        state, plan_file = _state_of(workspace), workspace.state.plan_file
        tag = hashlib.sha256(json.dumps(state, default=str).encode()).hexdigest()[:16]
        if tag != request.query_params.get("after") or is_ending():
            break
        await asyncio.to_thread(change.wait, _LOOK_SECONDS)
    state |= {"tag": tag, "settings": steps.settings_text(plan_file)}
    return Response(json.dumps(state, default=str), media_type="application/json")


async def _view(workspace: PlanWorkspace, _: Request) -> Response:
    return Response(workspace.view[1], media_type="application/json")


async def _cancel(workspace: PlanWorkspace, _: Request) -> Response:
    workspace.tasks.cancel()
    return _reply(None, "")


async def _act(workspace: PlanWorkspace, request: Request) -> Response:
    name, body = request.path_params["action"], bytearray()
    if name not in _ACTIONS:
        return _reply(None, f"There is no action {name!r}.", 404)
    async for chunk in request.stream():
        body += chunk
        if len(body) > _MOST_JSON:
            return _reply(None, f"A request has at most {_MOST_JSON:,} bytes.", 413)
    task = partial(_call, _ACTIONS[name], workspace, bytes(body))
    return _reply(*await _performed(workspace, task, keep_message=name in _ONLY_LOOK))


def _call(action: Callable[..., Any], workspace: PlanWorkspace, body: bytes) -> Any:
    """Calls an action with the members of a JSON object, which are checked against its annotations."""
    try:
        arguments = _arguments_of(action).model_validate_json(body or b"{}")
    except pydantic.ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{' '.join(map(str, fault['loc'])) or 'The request'}: {fault['msg']}.") from None
    return action(workspace, **dict(arguments))


def _arguments_of(action: Callable[..., Any]) -> type[pydantic.BaseModel]:
    _, *parameters = inspect.signature(action).parameters.values()
    kinds = get_type_hints(action)
    fields: dict[str, Any] = {
        each.name: (kinds[each.name], ... if each.default is each.empty else each.default)
        for each in parameters
    }
    rules = pydantic.ConfigDict(extra="forbid", allow_inf_nan=False)
    return pydantic.create_model("Arguments", __config__=rules, **fields)


async def _upload(workspace: PlanWorkspace, request: Request) -> Response:
    key = request.path_params["key"]
    if key not in steps.LOADABLE:
        return _reply(None, f"No file can be loaded as {key!r}.", 404)
    if int(request.headers.get("content-length", 0)) > MOST_UPLOADED:
        return _reply(None, _TOO_LARGE, 413)
    try:
        path = workspace.folder.new_draft(request.query_params.get("name", ""))
        if not await _received(request, path):
            path.unlink()
            return _reply(None, _TOO_LARGE, 413)
    except (InputError, OSError, ClientDisconnect) as error:
        return _reply(None, workspace.folder.plainly(str(error)) or "The file did not arrive whole.")
    return _reply(*await _performed(workspace, partial(steps.use_file, workspace, key, path)))


async def _received(request: Request, path: Path) -> bool:
    """Writes the request's body to the file. Returns False if it is past the limit."""
    with path.open("wb") as file:
        async for chunk in request.stream():
            if file.tell() + len(chunk) > MOST_UPLOADED:
                return False
            file.write(chunk)
    return True


async def _export(workspace: PlanWorkspace, request: Request) -> Response:
    path, error = await _performed(
        workspace, partial(saving.export, workspace, request.path_params["ending"])
    )
    return _reply(None, error) if error else FileResponse(path, filename=path.name)
