"""The platform under a station."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Host:
    """What the platform adds to a station. A board installs its own with `Station.stand_on`."""

    directory: "str | None" = None
    state_directory: "str | None" = None  # None: the system's random bytes, and a key per run
    recording = False
    # Where Python shares memory with a radio: how many of the free bytes are not for us.
    reserved: "Callable[[int], int] | None" = None

    def serve(self, directory: str) -> None:
        """That node is this process's own, and a collector may be reading its log."""
        self.directory, self.recording = directory, True

    def feed_watchdog(self) -> None:
        pass

    def stop_watchdog(self) -> None:
        pass
