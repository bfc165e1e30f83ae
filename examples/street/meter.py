"""One house's meter: in each period it offers its load in kW, and prints the street's.

It replays its own column of loads.csv, which is made up. README.md has the commands.
"""

import csv
import sys
from pathlib import Path

from hushmean_node import results

directory = sys.argv[1]
house = Path(directory).name
rows = list(csv.DictReader(Path(__file__).with_name("loads.csv").read_text().splitlines()))


def read() -> str | None:
    if not rows:
        sys.exit()  # only in the next period, when the neighbours have the last result too
    return rows[0][house] or None


for load in results(read, directory):
    time, remark = rows.pop(0)["time"], " (partial)" if load.partial else ""
    print(f"{time}  {float(load.text):.2f} kW from {load.count} meters{remark}")
