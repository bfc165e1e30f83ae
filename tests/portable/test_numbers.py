from hushmean import arith
from hushmean.arith import builtin
from hushmean.arith.comb import Comb
from hushmean.crypto.drbg import Drbg
from hushmean.errors import InputError, Violation
from hushmean.link import wire
from hushmean.numbers import fixed
from hushmean.numbers.integers import bit_length, divide, inverse, random_between, random_bits
from hushmean.settings.schema import read_settings
from hushmean.settings.weights import check_step

from .support import error_of


def test_decimal_text_is_read_exactly():
    for text, value in (
        ("23.7712", 23771200), ("-0.5", -500000), ("+.25", 250000), ("7.", 7000000),
        (" 1e3\n", 10**9), ("1.5E-3", 1500), ("007", 7000000), ("-0", 0), ("0.0000005", 1),
        ("-0.0000005", -1), ("0.00000049", 0), ("123456789012345678", 123456789012345678000000),
    ):  # fmt: skip
        assert fixed.parse(text, 6) == value


def test_other_text_is_refused_without_being_quoted():
    for text in ("", "-", ".", "nan", "inf", "1,5", "1.2.3", "1e", "e5", "0x10", "1_0", "--1", "٣"):
        assert error_of(InputError, fixed.parse, text, 6) == "is not a decimal number"
    for text in ("1e999999999", "9" * 200):
        assert error_of(InputError, fixed.parse, text, 6) == "has too many digits"
    assert "more than 2 decimals" in error_of(InputError, fixed.parse, "0.125", 2, True)


def test_rendering():
    assert [fixed.render(v, 3) for v in (580667, -5, 0)] == ["580.667", "-0.005", "0.000"]
    assert fixed.render(-12, 0) == "-12"
    assert read_settings({}).render(580666667) == "580.667"
    assert read_settings({}).render(-400) == "0.000"
    assert read_settings({"mode": "max"}).render(25211800) == "25.2118"
    assert read_settings({"tolerance": "0.05"}).render(123456) == "1.23"


def test_a_value_outside_the_range_is_an_error():
    settings = read_settings({"range": ["0", "100"]})
    assert settings.parse_value("100") == 10**8
    for text in ("100.000001", "-0.000001"):
        assert error_of(InputError, settings.parse_value, text).endswith("range, 0 to 100")


def test_settings_that_would_not_converge_are_refused():
    for given, name in (
        ({"coupling": ["0.8", "1"]}, "coupling"),
        ({"coupling": ["0", "0.9"]}, "coupling"),
        ({"coupling": ["0.9", "0.8"]}, "coupling"),
        ({"mode": "max", "profile": "paper", "coupling": ["0.5", "1.5"]}, "coupling"),
        ({"momentum": "1"}, "momentum"),
        ({"gain": "1.9", "momentum": "0.5", "momentum_rounds": 9}, "gain"),
        ({"profile": "paper"}, "step"),
        ({"tolerance": "0"}, "tolerance"),
        ({"key_bits": 1000}, "key_bits"),
        ({"key_bits": 256, "range": ["0", "1e30"]}, "key_bits"),
        ({"trace": "no"}, "trace"),
        ({"tolerence": "1"}, "tolerence"),
    ):
        assert error_of(InputError, read_settings, given).startswith(name)
    paper = read_settings({"profile": "paper", "step": "0.5"})
    check_step(paper, 2, 1)
    assert "too large" in error_of(InputError, check_step, paper, 3, 1)


def test_integer_helpers():
    assert [bit_length(n) for n in (0, 1, -255, 256, 1 << 64)] == [0, 1, 8, 9, 65]
    assert [divide(n, 2) for n in (-3, -1, 0, 1, 3)] == [-2, -1, 0, 1, 2]
    assert inverse(-3, 1 << 70) * -3 % (1 << 70) == 1
    error_of(ValueError, inverse, 6, 9)
    random = Drbg(b"helpers")
    assert {random_between(random, -2, 2) for _ in range(100)} == {-2, -1, 0, 1, 2}


def test_back_ends_and_tables_agree_with_pow():
    random = Drbg(b"arith")
    for bits in (61, 200):
        n = random_bits(random, bits) | 1 << bits - 1 | 1
        for backend in (arith, builtin):
            for ring in (backend.modulo(n), backend.modulo_square(n)):
                modulus, base = int(ring.modulus), random_bits(random, 2 * bits + 9)
                for size in (0, 1, 2, 31, 33, 600):
                    exponent = random_bits(random, size) | 1 << size >> 1
                    assert ring.power(base, exponent) == pow(base, exponent, modulus)
                for entries in (1, 7, 40, 400):
                    comb = Comb(ring, base, 50, entries * ring.element_bytes, 1000)
                    assert comb.table_bytes <= entries * ring.element_bytes
                    for exponent in (0, 1, (1 << 50) - 1, random_bits(random, 50)):
                        assert comb.power(exponent) == pow(base, exponent, modulus)


def test_wire_fields():
    assert wire.count(300) + wire.integer(-256, 2) == b"\xac\x02\x05\x01\x00"
    assert wire.count(1, 300) + wire.integer(1, 3) == b"\x81\x00\x06\x00\x00\x01"
    for value in (0, 1, -1, 255, -(1 << 30), (1 << 600) + 1):
        reader = wire.Reader(wire.integer(value, 76))
        assert reader.integer() == value
        reader.end()
    for data in (b"", b"\x80", b"\xff" * 20, b"\x04\x01"):
        error_of(Violation, wire.Reader(data).integer)
    error_of(Violation, wire.Reader(b"\x00").end)
