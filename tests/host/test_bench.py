"""That the benchmarks run and report. Their timings are not tested."""

from hushmean_host.lab.virtual import VirtualBoard

PRIMITIVES = {"encrypt_own", "encrypt_peer", "scale", "decrypt", "exchange", "exchange_ready"}


def test_on_cpython_and_the_bytes_on_the_wire(hushmean):
    figures = hushmean("bench", "--key-bits", 512, "--repeat", 3, "--json").json
    measured = figures["sizes"]["512"]
    assert measured.keys() >= PRIMITIVES | {"python_paillier", "tables", "result_seconds"}
    assert 2 * 128 < measured["exchange_bytes"] <= 384
    assert "against python-paillier" in hushmean("bench", "--key-bits", 512, "--repeat", 1).out


def test_on_micropython(hushmean):
    figures = hushmean("bench", "--micropython", "--key-bits", 512, "--repeat", 1, "--json").json
    assert (figures["platform"], figures["arith"]) == ("virtual", "builtin")
    assert figures["sizes"]["512"].keys() >= PRIMITIVES | {"printed"}


def test_on_a_port(hushmean, tmp_path):
    board = VirtualBoard(tmp_path / "flash.img", 196608)
    board.power_on()
    try:
        done = hushmean("bench", "--port", board.port, "--key-bits", 512, "--repeat", 1, "--json")
    finally:
        board.close()
    assert done.json["platform"] == "virtual"
    assert done.json["sizes"]["512"].keys() >= PRIMITIVES | {"printed"}


def test_a_nodes_memory_does_not_grow_with_the_network(hushmean):
    small, large = hushmean("bench", "--copies", 10, "--key-bits", 256, "--json").json["costs"]
    assert (small["nodes"], large["nodes"]) == (6, 60)
    assert large["memory_bytes"] < 1.2 * small["memory_bytes"]  # the joining edges add 15%
