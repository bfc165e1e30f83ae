"""The node program, for CPython and MicroPython. Applications need only these names."""

from hushmean.errors import InputError
from hushmean.question.answer import Result

from .api import NoResult, agree, connect, results

__all__ = ["InputError", "NoResult", "Result", "agree", "connect", "results"]
