"""docs/api.md promises that a Pico's stack has room for `agree` from three functions deep.

The Unix port's stack is far larger, and each import takes 5 kB of it. So a virtual board runs the
program with a probe in every function and module, and we convert its findings to a Pico's bytes.
The Arm kernels load with empty bodies: their self-tests run, and fail, at their true depth.
tests/core/test_depth.py bounds the paths that these few runs do not take.
"""

import ast
import itertools
import json
import re

import pytest

from hushmean.link.identity import node_id
from hushmean_host.deploy import board, program
from hushmean_host.fleet.create import create_fleet
from hushmean_host.graph.network import Network
from support import edit, ring_fleet

# Bytes under stock MicroPython 1.25 on an emulated RP2040, by `micropython.stack_use()`.
LIMIT, CALL, IMPORT = 7936, 240, 624
# Fitted to the deepest point of release 8b43c46: the emulator showed it at 7,928 bytes.
OFFSET = -1474
ERROR = CALL // 2  # frames differ in size, and not alike on the two processors
BOOT_IMPORTS = 3  # a virtual board's own start, main.py and the application
DEVICES = {"n1": {"board": "virtual", "link": "console"}}

PROBE = """
import builtins, micropython
try:
    _probe
except NameError:
    class _Probe:
        imports = excused = free = resumes = call = 0
        deepest = {}  # by the number of imports under way: (bytes, where)
        def __call__(self, where):
            used = micropython.stack_use() + self.resumes * self.call * 3 // 2
            if not self.excused and used > self.deepest.get(self.imports, (0,))[0]:
                self.deepest[self.imports] = used, where
    builtins._probe = _Probe()
"""
APPLICATION = """
import json, micropython, os
from hushmean_node import agree

here = micropython.stack_use()
call = _probe.call = (lambda: micropython.stack_use())() - here
from nested import there

def down(depth):
    return agree(4) if depth == 1 else down(depth - 1)

case, depth, _probe.free = [
    row for row in (("reloading", 3, 60_000), ("plain", 3, 200_000), ("control", 10, 200_000))
    if row[0] not in os.listdir("/")
][0]  # one for each start
down(depth)
open("/" + case, "w").close()
print(case, json.dumps([call, there - here, list(_probe.deepest.items())]))
"""


def counting(counter, body):
    (wrapper,) = ast.parse(f"try: _probe.{counter} += 1\nfinally: _probe.{counter} -= 1").body
    wrapper.body += body
    return wrapper


def with_probes(source, module):
    # Probes need a large heap. Told of a small one, the program unloads code and imports it again.
    source = source.replace("gc.mem_free()", "_probe.free").replace("gc.threshold(", "abs(")
    source = re.sub(r"not \w+\.prepare\(\)", "True", source)  # work ahead is done higher up
    tree = ast.parse(source)
    for node in list(ast.walk(tree)):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            if any("micropython." in ast.unparse(d) for d in node.decorator_list):
                node.decorator_list, node.body = [], ast.parse("return 0").body
            node.body[:0] = ast.parse(f"_probe('{module}.{node.name}')").body
        elif isinstance(node, ast.Try) and any(map(catches_an_overflow, node.handlers)):
            node.body = [counting("excused", node.body)]
        elif isinstance(node, ast.Try) and "except StopIteration" in ast.unparse(node):
            node.body = [counting("resumes", node.body)]  # a generator costs a Pico 1.5 calls more
    body = ast.parse(f"_probe('the import of {module}')").body + tree.body
    return PROBE + ast.unparse(counting("imports", body))


def catches_an_overflow(handler):
    return handler.type and "RuntimeError" in ast.unparse(handler.type)


@pytest.fixture
def probed(monkeypatch, set_heap):
    compiled = program.compiled

    def compile_with_probes(source, module, architecture=""):
        return compiled(with_probes(source, module), module)

    monkeypatch.setattr(program, "compiled", compile_with_probes)
    monkeypatch.setattr(board, "board_program", lambda _, at: program.board_program("armv6m", at))
    set_heap(512)


def give_application(home):
    (home / "mine.py").write_text(APPLICATION)
    (home / "nested.py").write_text("import micropython\nthere = micropython.stack_use()\n")
    edit(home / "fleet.toml", "[nodes.n1]", '[nodes.n1]\napp = "mine.py"')


def deepest(rig, case):
    """The most bytes that the call would have taken on a Pico."""
    rig.wait(lambda: f"{case} [" in rig.nodes["n1"].last_output(), "the application's end")
    output = rig.directory / "n1.txt"
    call, an_import, found = json.loads(re.search(f"(?m)^{case} (.*)", output.read_text())[1])

    def on_a_pico(used, imports):
        return OFFSET + (used - imports * an_import) * CALL // call + imports * IMPORT

    most, imports, where = max((on_a_pico(u, BOOT_IMPORTS + n), n, w) for n, (u, w) in found)
    print(f"{case}: {most} of {LIMIT} bytes, in {where}, beneath {imports} imports")
    return most


@pytest.mark.parametrize(
    "method",
    [
        {"method": "consensus", "encrypt": "first-round", "key_bits": 256},
        {"method": "exact"},
        pytest.param(
            {"method": "exact", "mode": "variance", "epsilon": "1", "budget": "9"},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["consensus", "exact", "noise"],
)
def test_agree_fits_a_picos_stack_from_three_functions_deep(tmp_path, probed, open_rig, method):
    home = ring_fleet(tmp_path / "f", devices=DEVICES, dialect=3, **method).directory
    give_application(home)
    (home / "late.py").write_text(f"def read(): return open({str(tmp_path / 'reading')!r}).read()")
    edit(home / "fleet.toml", "[nodes.n3]", '[nodes.n3]\nsensor = "late.py"')
    rig = open_rig(home)
    pico, *neighbours = rig.nodes.values()
    rig.start()  # both neighbours restart within the call
    for _ in neighbours:
        pico.expect("session-up")
    neighbours[0].reset()
    pico.expect("session-up")
    neighbours[1].stop()
    (tmp_path / "reading").write_text("6")
    neighbours[1].start()
    assert deepest(rig, "reloading") <= LIMIT
    found_kernel = "the cortex_m0 kernel" in (rig.directory / "n1.txt").read_text()
    assert found_kernel == (method["method"] == "consensus")
    rig.start()
    assert deepest(rig, "plain") <= LIMIT
    rig.start()
    assert deepest(rig, "control") > LIMIT + ERROR


def test_agree_fits_on_a_board_that_has_a_parent_and_a_child(tmp_path, probed, open_rig):
    """In the middle of a line it has both, unless its key makes it the root."""
    line = Network({"n1": "1", "n2": "2", "n3": "6"}, [("n2", "n1"), ("n1", "n3")])
    settings = line.settings(method="exact", dialect=3, allow_exposed=True)
    for number in itertools.count():
        fleet = create_fleet(tmp_path / f"f{number}", line, settings, DEVICES)
        if min(fleet.members.values(), key=lambda m: node_id(m.identity)).name != "n1":
            break
    give_application(fleet.directory)
    rig = open_rig(fleet.directory)
    rig.start()
    assert deepest(rig, "reloading") <= LIMIT
