# hushmean loader: a board's main.py. Starts whichever slot /hm/current names.
import gc
import sys

# Frequent collections keep long-lived objects together, and the rest of the heap in one piece.
gc.threshold(2048)  # type: ignore[attr-defined]

with open("/hm/current") as pointer:
    release = "/hm/" + pointer.read()
sys.path.insert(0, release)
__import__("hushmean_startup").start(release)
