# hushmean loader: what the systemd unit runs. Starts whichever slot `current` names.
import runpy
import sys
from pathlib import Path

root = Path(__file__).resolve().parent
release = str(root / (root / "current").read_text())
sys.path.insert(0, release)
sys.argv[1:] = [release]
runpy.run_module("hushmean_node", run_name="__main__")
