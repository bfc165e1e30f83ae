"""The node program, for CPython and MicroPython. Applications need only these names."""

from hushmean.errors import InputError
from hushmean.node import Result

from .api import NoResult, agree, results

__all__ = ["InputError", "NoResult", "Result", "agree", "results"]
