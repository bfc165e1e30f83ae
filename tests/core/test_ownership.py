"""Each piece of state has one owner: only the file that defines a class assigns to its fields."""

import ast

from support import ROOT

# (file, the object that it writes to)
EXCEPTIONS = {
    ("shared/hushmean/settings/schema.py", "s"),  # builds `Settings`, and is then unloaded
    ("shared/hushmean/settings/schema.py", "settings"),
    ("shared/hushmean/settings/privacy.py", "s"),
    ("firmware/hushmean_node/transports/cpython_paho.py", "client"),  # paho's way to set callbacks
    ("firmware/hushmean_node/transports/cpython_tls.py", "context"),  # and TLS's, to verify
    ("firmware/hushmean_node/transports/board_tls.py", "context"),
    ("shared/hushmean/arith/cpython_libcrypto.py", "function"),  # and ctypes', to give types
    ("shared/hushmean/arith/cpython_libcrypto.py", "release"),  # and a finalizer's only switch
}


def writes(tree):
    """(object, field) for each `object.field = ...`, `object.field[key] += ...` and so on."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            while isinstance(node, ast.Subscript):
                node = node.value
            if isinstance(node, ast.Attribute):
                yield ast.unparse(node.value), node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == "setattr":
            yield ast.unparse(node.args[0]), ast.unparse(node.args[1])


def trespasses(source):
    """Objects with a written field that no class in this source declares. Names stand for types."""
    tree = ast.parse(source)
    own = {field for owner, field in writes(tree) if owner == "self"}
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for line in kind.body:
            targets = getattr(line, "targets", [getattr(line, "target", None)])
            own |= {target.id for target in targets if isinstance(target, ast.Name)}
    return {owner for owner, field in writes(tree) if field not in own and owner != "sys"}


def test_no_file_assigns_to_a_field_of_another_files_class():
    found = {
        (path.relative_to(ROOT).as_posix(), owner)
        for package in ("shared", "firmware")
        for path in (ROOT / package).rglob("*.py")
        for owner in trespasses(path.read_text())
    }
    assert found == EXCEPTIONS


def test_each_way_to_trespass_is_seen():
    source = """
class Pile:
    limit = 3
    def __init__(self):
        self.sums = {}
def mine(pile):
    pile.sums[0] = Pile.limit = 1
def theirs(self, edge, peer, link, node):
    edge.flow, _ = 1, 2
    self.round.state += 1
    peer.heard[0][1] = 2
    del link.session
    setattr(node, "stage", 0)
"""
    assert trespasses(source) == {"edge", "self.round", "peer", "link", "node"}
