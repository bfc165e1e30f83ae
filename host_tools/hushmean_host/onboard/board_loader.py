# hushmean loader: a board's main.py. Starts whichever slot /hm/current names.
import sys

with open("/hm/current") as pointer:
    release = "/hm/" + pointer.read()
sys.path.insert(0, release)
__import__("hushmean_startup").start(release)
