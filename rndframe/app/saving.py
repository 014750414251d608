"""Writes plan.toml and the files that it names, and makes the exports."""

from __future__ import annotations

import filecmp
import os
import re
import shutil
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from rndframe.app.workspace import PlanWorkspace
from rndframe.errors import InputError
from rndframe.files import check_destination, replacing
from rndframe.maps import writers
from rndframe.plan_file import PlanFile, toml_text
from rndframe.rendering.text import write_text


def save(workspace: PlanWorkspace, replace_plan_file: bool = False) -> dict[str, Any]:
    """Saves the plan. Of the user's files it replaces only the plan file, and only once the user agrees.

    A draft whose name is taken gets a number. A file that this page saved, and that nobody has changed since,
    is not the user's: saving again replaces it.
    """
    path, folder = workspace.state.plan_file.path, workspace.folder
    check_destination(path)
    if path.exists() and not (replace_plan_file or _is_ours(workspace, path)):
        return {"mustAsk": f"Replace {path.name}? Its comments are kept."}
    workspace.refresh()
    homes = _save_drafts(workspace)
    saved = workspace.state.plan_file.with_paths(lambda name: homes.get(name, name))
    write_text(record := folder.new_draft("plan.toml"), _text(saved))
    _copy(workspace, record, path)
    # From here on the page reads the saved files, and so sees what an editor does to them.
    workspace.saved, workspace.state = saved, replace(workspace.state, plan_file=saved)
    names = ", ".join([path.name, *homes.values()])
    workspace.tell(f"Saved {names}. `rndframe solve {path.name}` in that folder asks the same question.")
    return {}


def _save_drafts(workspace: PlanWorkspace) -> dict[str, str]:
    """Copies the drafts into the folder, and returns each one's new name by its old one."""
    folder, homes = workspace.folder, {}
    taken = {file for file in folder.files_of(workspace.state.plan_file) if not folder.is_draft(str(file))}
    for draft in _drafts(workspace):
        content = _with_portable_paths(workspace, draft) if draft in workspace.written_tables else draft
        taken.add(home := _home_for(workspace, content, taken))
        if not _same(content, home):
            _copy(workspace, content, home)
        homes[folder.name_of(draft)] = home.name
    return homes


def _with_portable_paths(workspace: PlanWorkspace, table: Path) -> Path:
    """A draft of the sites names its antenna patterns in full. The saved copy leaves the folder out."""
    copy = workspace.folder.new_draft(table.name)
    copy.write_bytes(table.read_bytes().replace(f"{workspace.folder.path}{os.sep}".encode(), b""))
    return copy


def _copy(workspace: PlanWorkspace, draft: Path, home: Path) -> None:
    if _is_ours(workspace, home):  # Undo must still find what it holds now
        earlier = workspace.folder.name_of(workspace.saved_files[home])
        workspace.rename_files(lambda name: earlier if name == home.name else name)
    with replacing(home) as copy:
        shutil.copyfile(draft, copy)
    workspace.saved_files[home] = draft


def _drafts(workspace: PlanWorkspace) -> list[Path]:
    """Lists the drafts that the plan reads, and the texts that came with them, such as credits."""
    read = [
        file
        for file in workspace.folder.files_of(workspace.state.plan_file)
        if workspace.folder.is_draft(str(file))
    ]
    return list(
        dict.fromkeys([*read, *(text for file in read for text in sorted(file.parent.glob("*.txt")))])
    )


def _home_for(workspace: PlanWorkspace, draft: Path, taken: set[Path]) -> Path:
    stem = re.sub(r"-\d$", "", draft.stem)
    names = (draft.name if number == 1 else f"{stem}-{number}{draft.suffix}" for number in count(1))
    for home in (workspace.folder.path / name for name in names):
        if home.is_symlink() or home == workspace.state.plan_file.path:
            continue
        if _same(draft, home) or (home not in taken and (not home.exists() or _is_ours(workspace, home))):
            return home
    raise AssertionError


def _is_ours(workspace: PlanWorkspace, path: Path) -> bool:
    return path in workspace.saved_files and _same(workspace.saved_files[path], path)


def _same(one: Path, other: Path) -> bool:
    filecmp.clear_cache()
    return other.is_file() and filecmp.cmp(one, other, shallow=False)


def _text(plan_file: PlanFile) -> str:
    """Returns the plan as TOML, with the comments of the file that it replaces if that is a plan file."""
    try:
        PlanFile.read(plan_file.path)
    except (InputError, OSError):
        return plan_file.text()
    return plan_file.text(toml_text(plan_file.path))


def export(workspace: PlanWorkspace, ending: str) -> Path:
    """The file that `solve --out` would write of the network that is shown."""
    plan = workspace.current_plan()
    path = workspace.folder.new_draft(f"plan{ending}")
    workspace.tasks.report(f"Writing {path.name}")
    writers.check(path, plan.instance)
    writers.write_plan(plan, path, plan.title)
    return path
