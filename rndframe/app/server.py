"""Opens a plan, and serves its page on the loopback address."""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import uvicorn
from starlette.applications import Starlette

from rndframe.app.folder import PlanFolder
from rndframe.app.guard import Guard
from rndframe.app.routes import perform, routes
from rndframe.app.searching import find_plan
from rndframe.app.steps import example
from rndframe.app.workspace import PlanWorkspace
from rndframe.errors import InputError
from rndframe.maps.basemaps import choose_basemap
from rndframe.plan_file import PlanFile, is_plan_file

_LOOPBACK = "127.0.0.1"
_SECONDS_TO_END = 2


@dataclass
class Server:
    address: str  # with the token
    workspace: PlanWorkspace
    _uvicorn: uvicorn.Server
    _socket: socket.socket

    def run(self) -> None:
        """Serves until Ctrl-C, or until another thread calls `stop`."""
        self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


@contextmanager
def opened(path: Path, port: int = 0, mirror: str | None = None) -> Iterator[Server]:
    """A server that is listening, but not yet running. Without a file at `path` it shows the example."""
    if not is_plan_file(path):
        raise InputError(f"{path} is no plan file, whose name ends in .toml. The page can load other files.")
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(port))
        folder = PlanFolder(path.expanduser().absolute().parent)
        stack.callback(folder.close)
        path = folder.path / path.name
        folder.check_holds([path])
        plan_file = PlanFile.read(path) if path.exists() else example(path, folder)
        folder.files_of(plan_file)
        basemap = choose_basemap(*(plan_file.values.get(key) for key in ("basemap", "basemap_credit")))
        workspace = PlanWorkspace(plan_file, folder, basemap, mirror)
        stack.callback(workspace.tasks.close, _SECONDS_TO_END)
        workspace.saved = plan_file if path.exists() else None
        workspace.tasks.submit(partial(perform, workspace, partial(_open, workspace)))

        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        config = uvicorn.Config(
            Guard(Starlette(routes=routes(workspace, lambda: server.should_exit)), port, token),
            lifespan="off",
            ws="none",
            log_level="error",
            proxy_headers=False,
            timeout_graceful_shutdown=_SECONDS_TO_END,
        )
        server = uvicorn.Server(config)
        yield Server(f"http://{_LOOPBACK}:{port}/?token={token}", workspace, server, listener)


def _open(workspace: PlanWorkspace) -> None:
    """Shows the plan. If it has no network yet it is solved, and that is no step to undo."""
    workspace.show(workspace.state)
    if workspace.plan and "select" not in workspace.values:
        was_saved = workspace.saved == workspace.state.plan_file
        find_plan(workspace)
        workspace.earlier.clear()
        if was_saved:
            workspace.saved = workspace.state.plan_file


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"Cannot listen on port {port}: {cause}. Leave --port out for a free one.") from None
