"""The devices of a fleet, wired up and ready to flash."""

from __future__ import annotations

import contextlib
import socket
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from ..deploy.ports import attached
from ..fleet.desk import read_desk
from ..fleet.model import EMULATOR, Fleet, Member
from ..fleet.node_files import files_of
from ..messages.errors import Failure, InputError
from .devices import Device, PiDevice, ProcessDevice, SerialDevice
from .emulator import EmulatedPico
from .virtual import VirtualBoard

_AT_ONCE = 16


def check_files(fleet: Fleet, members: Iterable[Member]) -> None:
    """So that bad input is reported before any device is touched."""
    own_main = read_desk(fleet.directory).own_main
    for member in members:
        files_of(fleet, member, member.board.micropython and member.name in own_main)


class Workbench(contextlib.ExitStack):
    def __init__(self, fleet: Fleet, members: list[Member], uf2: Path | None = None) -> None:
        super().__init__()
        self.fleet = fleet
        self.devices: dict[str, Device] = {}
        self._wires: dict[tuple[str, str], socket.socket] = {}
        with contextlib.ExitStack() as undo:
            undo.push(self)
            for member in members:
                self.devices[member.name] = device = self._device(member, uf2)
                self.callback(device.close)
            undo.pop_all()

    def flash(
        self,
        replace_key: bool = False,
        progress: Callable[[str, int, int], None] = lambda name, done, total: None,
        finished: Callable[[str, str], None] = lambda name, summary: None,
    ) -> None:
        """All at once. One device's failure does not stop the others."""
        check_files(self.fleet, (device.member for device in self.devices.values()))

        def flash(device: Device) -> None:
            name = device.member.name
            finished(name, device.flash(replace_key, partial(progress, name)))

        self.each(flash)

    def each(self, action: Callable[[Device], None]) -> None:
        def attempt(device: Device) -> str | None:
            try:
                action(device)
            except Failure as failure:
                return f"node {device.member.name}: {failure}"
            return None

        with ThreadPoolExecutor(_AT_ONCE) as pool:
            failures = list(filter(None, pool.map(attempt, self.devices.values())))
        if failures:
            raise Failure("\n".join(failures))

    def _device(self, member: Member, uf2: Path | None) -> Device:
        fleet, kind, image = self.fleet, member.board.kind, member.directory / "flash.img"
        if kind == "process":
            return ProcessDevice(fleet, member)
        if kind == "ssh":
            return PiDevice(fleet, member)
        if kind == "virtual":
            uarts = {w["id"]: self._wire(member.name, other) for other, w in member.uarts.items()}
            board = VirtualBoard(image, member.board.heap_bytes, uarts, bool(member.sleep))
            return SerialDevice(fleet, member, board, 20)
        if member.port == EMULATOR:
            return SerialDevice(fleet, member, EmulatedPico(uf2, image), 300)
        seat = read_desk(fleet.directory).boards.get(member.name)
        port = member.port or (seat.port if seat else None)
        if not port:
            raise InputError(f"node {member.name} has no board; run `hushmean flash`; {attached()}")
        return SerialDevice(fleet, member, None, 300 if "://" in port else 20, port)

    def _wire(self, name: str, other: str) -> int:
        """One end of a virtual UART."""
        if self.fleet.members[other].board.kind != "virtual":
            raise InputError(f"virtual board {name} can have a UART only to another virtual board")
        if (name, other) not in self._wires:
            for key, end in zip(((name, other), (other, name)), socket.socketpair(), strict=True):
                end.setblocking(False)
                self._wires[key] = self.enter_context(end)
        return self._wires[name, other].fileno()
