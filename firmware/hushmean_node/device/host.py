"""The platform under a station."""


class Host:
    """What the platform adds to a station. A board installs its own as `Station.host`."""

    directory: "str | None" = None
    state_directory: "str | None" = None  # None: the system's random bytes, and a key per run
    recording = False

    def feed_watchdog(self) -> None:
        pass

    def stop_watchdog(self) -> None:
        pass
