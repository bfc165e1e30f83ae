"""Where a node keeps what it has spent of its budget (docs/formats.md)."""

import json
import os

from hushmean.errors import InputError

from . import storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NAME = "budget.json"
_FIELDS = ("spent", "epsilon", "since", "time")


def load(directory: str) -> "dict[str, int]":
    """A damaged file is an error, and never a fresh budget."""
    path = directory + "/" + NAME
    if storage.read(path) is None:
        return {}
    record = storage.read_document(path)
    if not all(type(record.get(name)) is int and record[name] >= 0 for name in _FIELDS):
        raise InputError("%s is damaged" % path)
    return record


def saver(directory: str) -> "Callable[[dict[str, int]], None]":
    path, sync = directory + "/" + NAME, getattr(os, "fsync", None)

    def save(record: "dict[str, int]") -> None:
        with open(path + ".new", "w") as file:
            file.write(json.dumps(dict(record, format=1)))
            file.flush()
            if sync:  # a board's flash has the file once it is closed
                sync(file)
        getattr(os, "replace", os.rename)(path + ".new", path)
        if sync and os.name == "posix":
            folder = os.open(directory, os.O_RDONLY)
            sync(folder)
            os.close(folder)

    return save
