"""What commands show. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ..messages.numbers import figure

# Users' names are text: no markup, emoji codes or highlighting.
out = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
err = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)
if not out.is_terminal:
    out.width = 200  # a file or a pipe has no edge to fold at


def warn(message: str) -> None:
    err.print(f"warning: {message}", style="yellow")


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document))


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text: int = 1) -> Table:
    """The first `text` columns are aligned left, and the rest right."""
    built = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, title in enumerate(header):
        built.add_column(title, justify="left" if index < text else "right", overflow="fold")
    for row in rows:
        built.add_row(*(_cell(cell) for cell in row))
    return built


def print_whole(shown: Table) -> None:
    """Run past the terminal's edge rather than fold a number."""
    shown.width = out.measure(shown, options=out.options.update_width(1000)).maximum
    out.print(shown, "", crop=False)


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return figure(value) if isinstance(value, float) else str(value)
