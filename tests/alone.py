"""For weighing memory: tracemalloc counts a whole process, with all that other tests left in it."""

import os
import pickle
import runpy
import subprocess
import sys


def plain_environment():
    """Without tests/startup, which changes when garbage is collected."""
    return {**os.environ, "PYTHONHASHSEED": "0", "PYTHONPATH": ""}


def alone(function, *arguments):
    """What a function of a test file returns in a new interpreter."""
    command = [sys.executable, __file__, function.__code__.co_filename, function.__name__]
    answer = subprocess.check_output(
        command, input=pickle.dumps(arguments), env=plain_environment()
    )
    return pickle.loads(answer)


if __name__ == "__main__":
    function = runpy.run_path(sys.argv[1])[sys.argv[2]]
    sys.stdout.buffer.write(pickle.dumps(function(*pickle.load(sys.stdin.buffer))))
