"""The kernels as mpy-cross compiles them, run under Unicorn."""

from __future__ import annotations

import random
import re
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

import unicorn
from unicorn import arm_const as arm

from hushmean.arith.montgomery import MontgomeryPairRing, MontgomeryRing

from ..deploy.program import compiled
from ..deploy.trim import adapted
from ..deploy.trim.source import sources

PROCESSORS = {
    "cortex_m0": ("armv6m", arm.UC_CPU_ARM_CORTEX_M0),
    "cortex_m33": ("armv7emsp", arm.UC_CPU_ARM_CORTEX_M33),
}

_PROLOGUE = b"\xf2\xb5"  # push {r1, r4-r7, lr}, with which MicroPython starts each routine
_CODE, _RETURN, _DATA, _STACK, _SLOT = 0x1000, 0xF000, 0x20000000, 0x20010000, 0x1000
_FENCE = b"\xa5" * 16
_PRESERVED = [getattr(arm, f"UC_ARM_REG_R{number}") for number in range(4, 12)]


class KernelFault(Exception):
    """A routine wrote outside its buffers, or broke the calling convention."""


class Processor:
    """Offers `rows` and `words` to the board's own montgomery.py, and counts instructions."""

    def __init__(self, name: str, counting: bool = False) -> None:
        self._architecture, model = PROCESSORS[name]
        self.instructions = 0
        self._cpu: Any = unicorn.Uc(
            unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS
        )
        self._cpu.ctl_set_cpu_model(model)
        self._cpu.mem_map(0, 0x10000)
        self._cpu.mem_map(_DATA, _STACK - _DATA)
        self._next_code = _CODE
        self.words = SimpleNamespace(**self.load("arith/words"))
        self.rows = self.load(f"arith/{name}")["rows"]
        if counting:
            self._cpu.hook_add(unicorn.UC_HOOK_CODE, self._count)

    def _count(self, *_: object) -> None:
        self.instructions += 1

    def load(self, module: str) -> dict[str, Callable[..., None]]:
        """The assembly routines of a module of the core, by name."""
        name = f"hushmean/{module}.py"
        path = sources()[name]
        code = compiled(adapted(path), name, self._architecture)
        starts = [found.start() for found in re.finditer(_PROLOGUE, code)]
        names = re.findall(r"asm_thumb\ndef (\w+)", path.read_text("utf-8"))
        routines: dict[str, Callable[..., None]] = {}
        for routine, start in zip(names, starts, strict=True):
            self._cpu.mem_write(self._next_code, code[start:])
            routines[routine] = partial(self._call, self._next_code)
            self._next_code += _SLOT
        return routines

    def _call(self, entry: int, *arguments: int | bytes | bytearray) -> None:
        cpu = self._cpu
        placed: dict[int, tuple[int, bytes | bytearray]] = {}  # an aliased buffer is placed once
        for index, argument in enumerate(arguments):
            if not isinstance(argument, int):
                address, _ = placed.setdefault(
                    id(argument), (_DATA + (index + 1) * _SLOT, argument)
                )
                cpu.mem_write(address - len(_FENCE), _FENCE + bytes(argument) + _FENCE)
                argument = address
            cpu.reg_write(arm.UC_ARM_REG_R0 + index, argument)
        for register in _PRESERVED:
            cpu.reg_write(register, register)
        cpu.reg_write(arm.UC_ARM_REG_SP, _STACK)
        cpu.reg_write(arm.UC_ARM_REG_LR, _RETURN | 1)
        cpu.emu_start(entry | 1, _RETURN)

        if cpu.reg_read(arm.UC_ARM_REG_SP) != _STACK or any(
            cpu.reg_read(register) != register for register in _PRESERVED
        ):
            raise KernelFault("a register was not preserved")
        for address, buffer in placed.values():
            after = cpu.mem_read(address - len(_FENCE), len(buffer) + 2 * len(_FENCE))
            if isinstance(buffer, bytearray):
                buffer[:] = after[len(_FENCE) : -len(_FENCE)]
            if after != _FENCE + buffer + _FENCE:
                raise KernelFault("memory outside a writable buffer changed")


def count_instructions(name: str, bits: int, samples: int = 8) -> dict[str, int]:
    """The most instructions that any of `samples` random operations took."""
    processor, chance = Processor(name, counting=True), random.Random(bits)
    counts: dict[str, int] = {}
    for _ in range(samples):
        n = chance.getrandbits(bits) | 1 << bits - 1 | 1
        for label, kind in (("mod n", MontgomeryRing), ("mod n^2", MontgomeryPairRing)):
            ring = kind(n, processor.rows, processor.words)
            a, b = (ring.load(chance.randrange(ring.modulus)) for _ in range(2))
            for operation, operands in (("multiply", (a, b)), ("square", (a,))):
                processor.instructions = 0
                getattr(ring, operation)(a, *operands)
                key = f"{operation} {label}"
                counts[key] = max(counts.get(key, 0), processor.instructions)
    return counts
