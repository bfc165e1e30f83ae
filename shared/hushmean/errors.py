"""The caller's mistake, a stranger's noise and a neighbour's misconduct are different errors."""


class InputError(ValueError):
    """The caller gave a value or a setting that cannot be used. Never quotes a secret."""


class Overflow(ArithmeticError):
    """A number left the range in which it can be represented."""


class Unsound(Exception):
    """What the nodes gave does not add up, and there is no telling whose fault that is."""


class Dropped(Exception):
    """A datagram failed before it was authenticated. `args[0]` names the reason."""


class Violation(Exception):
    """An authenticated neighbour broke the protocol. `args[0]` names the reason."""


class KeyAbused(Violation):
    """A reply did not decrypt as it should. The key must never decrypt again."""


class NoResult(Exception):
    """The fleet did not agree in time, or cannot. The message says why."""

    def __init__(self, reason: str = "", step: "int | None" = None, spent: bool = False) -> None:
        super().__init__(reason)
        self.step = step  # one that can still be asked, if the call named its own
        self.spent = spent  # the reading may be in a result all the same
