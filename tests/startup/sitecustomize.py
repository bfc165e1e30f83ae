"""Tests start hundreds of short-lived Pythons, which need not collect as they import and exit."""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
