"""Flashing as a user sees it: which board becomes which node, and how far each has got."""

from __future__ import annotations

import sys
import time
from collections.abc import Collection

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.prompt import Confirm

from ..deploy.ports import attached
from ..deploy.seating import Seating
from ..deploy.survey import describe
from ..fleet.model import Fleet, Member
from ..lab.workbench import Workbench, check_files
from ..messages.errors import InputError
from . import display

_REASSURE_EVERY = 15  # seconds


def find_boards(
    fleet: Fleet,
    members: list[Member],
    agreed: bool,
    replace_key: bool = False,
    named: Collection[str] = (),
) -> None:
    """See that each node without a port has a board."""
    seating = Seating(fleet, members)
    if not seating.waiting:
        return
    check_files(fleet, members)
    can_ask = sys.stdin is not None and sys.stdin.isatty()
    if seating.new and not (agreed or can_ask):
        raise _unasked(seating.new)
    seating.recognise()
    proposal = seating.propose(replace_key, named)
    if not proposal:
        return
    if not (agreed or can_ask):
        raise _unasked(seating.waiting)
    columns = ("port", "device", "machine", "version")
    rows = [
        (name, *(about[column] for column in columns), about["node"])
        for name, about in zip(proposal, map(describe, proposal.values()), strict=True)
    ]
    display.err.print(display.table(("node", *columns, "erases"), rows, 6))
    if not agreed and not _ask("Flash these boards as these nodes?"):
        raise InputError("nothing was flashed; to choose, plug in one board and name its node")
    seating.seat(proposal)


def flash(bench: Workbench, replace_key: bool, quiet: bool) -> None:
    """If `quiet`, say nothing of local nodes."""
    name_column = TextColumn("{task.description}", markup=False)
    columns = name_column, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    shown = [n for n, d in bench.devices.items() if d.member.board.kind != "process" or not quiet]
    disable = not display.err.is_terminal
    spoke_at = dict.fromkeys(shown, time.monotonic())
    with Progress(*columns, console=display.err, transient=True, disable=disable) as bars:
        tasks = {name: bars.add_task(name, total=None) for name in shown}

        def progress(name: str, done: int, total: int) -> None:
            bars.update(tasks[name], completed=done, total=total or None)
            if disable and time.monotonic() - spoke_at[name] >= _REASSURE_EVERY:
                spoke_at[name] = time.monotonic()
                doing = f"step {done} of {total}" if total else "reading its files"
                display.err.print(f"{name}: still working, {doing}")

        def finished(name: str, summary: str) -> None:
            if name in tasks:
                bars.update(tasks[name], visible=False)
                display.err.print(f"{name}: {summary}")

        bench.flash(replace_key, progress, finished)


def _ask(question: str) -> bool:
    try:
        return Confirm.ask(question, console=display.err, default=False)
    except EOFError:
        return False


def _unasked(members: list[Member]) -> InputError:
    names = display.listed(member.name for member in members)
    return InputError(
        f"no board is assigned to {names}; pass --assign, or give each a port in the fleet "
        f"file; {attached()}"
    )
