"""Runs one test module where there is no pytest: micropython -m portable.run test_wire"""

import sys

module = __import__("portable." + sys.argv[1], None, None, ["_"])
tests = sorted(name for name in dir(module) if name.startswith("test_"))
for name in tests:
    getattr(module, name)()
    print("passed", name)
