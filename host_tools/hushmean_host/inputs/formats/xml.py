"""GraphML and GEXF.

networkx reads both, but rounds numbers, merges nodes that share an id, and gives no lines.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, TreeBuilder
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from ...disk.text import is_undecoded
from ...messages.errors import located
from ..grid import MAX_CELLS, MAX_DEPTH, NOT_UTF8, Grid, Record, from_graph

_LINE = " line"  # no attribute can have this name
_OWN = ("id", "label", "source", "target")


class Guard:
    """Parses XML, and keeps nothing. Refuses entities and deep nesting."""

    def __init__(self, place: Path | str) -> None:
        self._place = place
        self._depth = 0
        self._parser = DefusedXMLParser(target=self)
        self._expat = self._parser.parser

    def parse(self, content: str | bytes) -> None:
        try:
            self._parser.feed(content)
            self._parser.close()
        except ParseError as error:
            reason = f"is not valid XML: {ErrorString(error.code)}"
            raise located(self._place, error.position[0], reason) from None
        except DefusedXmlException:
            raise located(self._place, None, "declares XML entities, which are not read") from None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            line = self._expat.CurrentLineNumber
            raise located(self._place, line, f"nests deeper than the limit of {MAX_DEPTH}")

    def end(self, tag: str) -> None:
        self._depth -= 1


class _Tree(Guard):
    """Elements without their namespace, and with their line."""

    def __init__(self, path: Path) -> None:
        self.builder = TreeBuilder()
        self.data = self.builder.data
        super().__init__(path)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        super().start(tag, attributes)
        line = str(self._expat.CurrentLineNumber)
        self.builder.start(tag.rpartition("}")[2], {**attributes, _LINE: line})

    def end(self, tag: str) -> None:
        super().end(tag)
        self.builder.end(tag.rpartition("}")[2])


def read(path: Path, text: str) -> list[Grid]:
    if is_undecoded(text):
        raise located(path, None, NOT_UTF8)
    tree = _Tree(path)
    tree.parse(re.sub(r"\A(\s*)<\?xml[^>\n]*>", r"\1", text))  # the text is decoded already
    root = tree.builder.close()
    if root.tag not in ("graphml", "gexf"):
        raise located(path, None, "is XML, but neither GraphML nor GEXF")
    if len(root.findall("graph")) != 1:
        raise located(path, None, "must hold exactly one graph")
    for refused, what in ((".//hyperedge", "hyperedges"), (".//node//node", "nodes inside nodes")):
        if (found := root.find(refused)) is not None:
            raise located(path, int(found.attrib[_LINE]), f"has {what}, which are not read")
    columns = len(root.findall("key")) + len(root.findall("graph/attributes/attribute"))
    if columns * sum(element.tag in ("node", "edge") for element in root.iter()) > MAX_CELLS:
        raise located(path, None, f"is larger than the limit of {MAX_CELLS:,} cells")
    grids = from_graph(str(path), list(_records(root, "node")), list(_records(root, "edge")))
    if root.find(".//*[@mode='dynamic']") is not None:
        for grid in grids:
            grid.cautions.append(f"{path}: changes in time; all edges and the last values are read")
    return grids


def _records(root: Element, kind: str) -> Iterator[Record]:
    keys = [key for key in root.findall("key") if key.get("for", "all") in (kind, "all")]
    keys += root.findall(f"graph/attributes[@class='{kind}']/attribute")
    names = {key.get("id"): key.get("attr.name") or key.get("title") for key in keys}
    defaults = {key.get("id"): key.findtext("default") for key in keys}
    for element in root.iter(kind):
        values = {key: value for key, value in defaults.items() if value is not None}
        values.update((data.get("key"), data.text or "") for data in element.findall("data"))
        for value in element.findall("attvalues/attvalue"):
            values[value.get("for") or value.get("id")] = value.get("value", "")
        record = {name: element.attrib[name] for name in _OWN if name in element.attrib}
        for key, text in values.items():
            name = names.get(key, key)
            if name and name.casefold() not in record:
                record["label" if name.casefold() == "label" else name] = text
        if drawn := element.findtext("data//NodeLabel"):  # yEd's
            record.setdefault("label", drawn)
        yield int(element.attrib[_LINE]), record
