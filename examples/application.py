"""One reading in, the fleet's result out. Runs on CPython and on MicroPython.

echo 21.5 | python application.py fleet/nodes/n1
"""

import sys

from hushmean_node import agree

reading = sys.stdin.readline()
result = agree(reading, sys.argv[1])
print(result)
