"""results.csv: one row for each epoch."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from pathlib import Path

from ..events.epochs import Epoch
from ..pages.spreadsheets import Digits, write_csv
from .digest import Digest

_COLUMNS = ("epoch", "utc", "time", "seconds", "rounds", "nodes", "others", "count", "partial")


def write_results(digest: Digest, path: Path) -> None:
    answer = digest.latest and digest.latest.answer
    vector = bool(answer and answer.length)
    last = ["length", *(f"result_{index}" for index in range(digest.width))]
    started = _moment(digest.run.description["started"])

    def row(epoch: Epoch) -> list[object]:
        utc = started and (started + timedelta(seconds=int(epoch.time))).isoformat(" ")
        cells: list[object] = [epoch.number, utc, epoch.time, epoch.seconds, epoch.rounds]
        cells += [epoch.holders, epoch.others]
        if own := epoch.answer:
            cells += [own.readings, own.partial, *[own.length] * vector, *map(Digits, own.values)]
        cells += [None] * (len(header) - len(cells))
        return [*cells, epoch.start, ", ".join(epoch.missing)]

    header = [*_COLUMNS, *(last if vector else ["result"])]
    write_csv(path, [*header, "epoch_time", "missing"], map(row, digest.epochs()))


def _moment(text: str) -> datetime | None:
    """Without its zone, so that a spreadsheet takes it for a date."""
    try:
        return datetime.fromisoformat(text).astimezone(UTC).replace(tzinfo=None)
    except (ValueError, TypeError):
        return None
