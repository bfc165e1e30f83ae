"""Other Paillier libraries, each running the printed exchange. Both are optional."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..onboard.workload import timed

_STATES, _COUPLING = (77_700_000, 16_800_000), 54_321  # at the paper's Q = 10^5

OneWay = Callable[[int, int], int]


def _python_paillier(bits: int) -> OneWay:
    """On raw integers, without its encoding or its extra re-randomisation."""
    from phe import paillier, util

    public, private = paillier.generate_paillier_keypair(n_length=bits)

    def one_way(own: int, other: int) -> int:
        query = public.raw_encrypt(-own % public.n)
        difference = util.mulmod(query, public.raw_encrypt(other), public.nsquare)
        weighed: int = private.raw_decrypt(util.powmod(difference, _COUPLING, public.nsquare))
        return weighed if weighed < public.n // 2 else weighed - int(public.n)

    return one_way


def _heu(bits: int) -> OneWay:
    from heu import phe

    kit = phe.setup(phe.SchemaType.ZPaillier, bits)
    encryptor, evaluator, decryptor = kit.encryptor(), kit.evaluator(), kit.decryptor()

    def one_way(own: int, other: int) -> Any:
        difference = evaluator.add(encryptor.encrypt_raw(-own), encryptor.encrypt_raw(other))
        return decryptor.decrypt_raw(evaluator.mul(difference, _COUPLING))

    return one_way


def _timer(one_way: OneWay) -> Callable[[], int]:
    def both_ways() -> None:
        for own, other in (_STATES, _STATES[::-1]):
            if one_way(own, other) != _COUPLING * (other - own):
                raise RuntimeError("a rival's exchange went wrong")

    return lambda: timed(both_ways)


def rivals(bits: int) -> dict[str, Callable[[], int]]:
    """A timer for each library that is installed."""
    found = {}
    for name, set_up in (("python_paillier", _python_paillier), ("heu", _heu)):
        try:
            found[name] = _timer(set_up(bits))
        except ImportError:
            continue
    return found
