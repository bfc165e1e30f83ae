import pytest

from hushmean_host.inputs.grid import Dialect
from hushmean_host.inputs.sheets import read_sheets


@pytest.fixture
def save(tmp_path):
    def save(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    def read(nodes, *edges, column=(), delivery=None, neighbours=None, **dialect):
        paths = [save(f"edges{number}", content) for number, content in enumerate(edges)]
        return read_sheets(
            save("nodes", nodes),
            paths,
            column,
            None,
            delivery,
            Dialect(**dialect),
            False,
            neighbours,
        )

    return read
