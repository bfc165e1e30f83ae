"""Powers by the OpenSSL that CPython itself links. On x86-64 its assembly outruns GMP's.

`cryptography` offers no bare power, so this calls the library. Importing it fails wherever that is
out of reach, as on Windows and in static builds of Python.
"""

import _hashlib
import ctypes
import platform
import weakref
from ctypes import c_char_p, c_int, c_void_p
from typing import Any

if platform.machine() != "x86_64":
    raise ImportError("OpenSSL is not known to be faster here")


def _function(name: str, result: Any, *arguments: Any) -> Any:
    try:
        function = ctypes.CDLL(_hashlib.__file__)[name]
    except (AttributeError, OSError):
        raise ImportError("this Python hides its OpenSSL") from None
    function.restype, function.argtypes = result, arguments
    return function


_new = _function("BN_new", c_void_p)
_read = _function("BN_bin2bn", c_void_p, c_char_p, c_int, c_void_p)
_write = _function("BN_bn2binpad", c_int, c_void_p, c_char_p, c_int)
_free = _function("BN_clear_free", None, c_void_p)
_new_scratch = _function("BN_CTX_new", c_void_p)
_free_scratch = _function("BN_CTX_free", None, c_void_p)
_new_constants = _function("BN_MONT_CTX_new", c_void_p)
_set_constants = _function("BN_MONT_CTX_set", c_int, *[c_void_p] * 3)
_free_constants = _function("BN_MONT_CTX_free", None, c_void_p)
_power = _function("BN_mod_exp_mont", c_int, *[c_void_p] * 6)


def _number(value: int) -> Any:
    row = int(value).to_bytes((value.bit_length() + 7) // 8)
    return _read(row, len(row), None)


def _call(function: Any, *pointers: int | None) -> None:
    if not (all(pointers) and function(*pointers)):
        raise MemoryError  # with our arguments, nothing else can go wrong


def _release(number: int | None, constants: int | None) -> None:
    _free(number)
    _free_constants(constants)


class Modulus:
    """An odd one, with Montgomery's constants, which would add a tenth to each short power.

    OpenSSL only reads them, so threads may share it. It wipes each copy that it frees.
    """

    def __init__(self, value: int) -> None:
        self._value, self._row = value, ctypes.c_char * ((value.bit_length() + 7) // 8)
        self._number, self._constants, scratch = _number(value), _new_constants(), _new_scratch()
        release = weakref.finalize(self, _release, self._number, self._constants)
        release.atexit = False  # another thread may then still be in a power
        try:
            _call(_set_constants, self._constants, self._number, scratch)
        finally:
            _free_scratch(scratch)

    def __reduce__(self) -> tuple[Any, ...]:
        return Modulus, (self._value,)  # a copy must not hold our pointers

    def power(self, base: int, exponent: int) -> int:
        """For an exponent from 0 up."""
        numbers = _new(), _number(base % self._value), _number(exponent)
        scratch, row = _new_scratch(), self._row()
        try:
            _call(_power, *numbers, self._number, scratch, self._constants)
            _write(numbers[0], row, len(row))
            return int.from_bytes(row)
        finally:
            _free_scratch(scratch)
            for number in numbers:
                _free(number)
