"""Section VIII-B: three schemes that add noise, each under a wiretap, and ours beside them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from hushmean.link import wire
from hushmean.paillier import PublicKey

from ..graph.network import Network
from ..pages import plotting
from ..sim.lockstep import Lockstep
from .section import Claim, Effort, Section
from .variants import (
    Wiretap,
    as_plotted,
    course,
    number_in,
    paper_settings,
    unrandomised,
    with_ciphertext,
)

Array = NDArray[np.float64]
# From the values, a seed and how many rounds are wanted: what is sent, and the estimates.
Scheme = Callable[[Array, int, int], tuple[Array, Array]]

# Equation 47.
A = (
    np.array([[2, 1, 0, 0, 1], [1, 2, 1, 0, 0], [0, 1, 2, 0, 1], [0, 0, 0, 3, 1], [1, 0, 1, 1, 1]])
    / 4
)
START = np.arange(1.0, 6.0)

_ROUNDS, _OUR_ROUNDS = 80, 21
_HIGHEST = 10
_RHO, _OFFSETS = 0.9, 10
_SIGMA, _Q = 0.8, 0.5


def decaying_noise(chance: np.random.Generator) -> Array:
    """Mo and Murray's, equation 49."""
    decayed = chance.normal(size=(_ROUNDS, 5)) * _RHO ** np.arange(_ROUNDS)[:, None]
    return np.diff(decayed, axis=0, prepend=0)


def finite_noise(chance: np.random.Generator) -> Array:
    """Manitara and Hadjicostis's: some random offsets, then one that cancels them."""
    noise = np.zeros((_ROUNDS, 5))
    noise[:_OFFSETS] = chance.normal(size=(_OFFSETS, 5))
    noise[_OFFSETS] = -noise.sum(axis=0)
    return noise


def transmitted(start: Array, noise: Array) -> Array:
    """Equations 48 and 50."""
    state, sent = start, []
    for offsets in noise:
        sent.append(state + offsets)
        state = A @ sent[-1]
    return np.array(sent)


def observer(sent: Array) -> Array:
    """Equations 51 and 52: node 1's initial state, from what it and its neighbours send."""
    return np.cumsum(np.concatenate([sent[:1, 0], sent[1:, 0] - sent[:-1] @ A[0]]))


def read_without_key(query: bytes, key: PublicKey, unit: int) -> float:
    """The state in a query that is not properly encrypted; of any other, its size from 0 to 10."""
    n = key.n
    number = number_in(query, key if len(query) > key.ciphertext_bytes else None)
    state = -(number // n if number % n == 1 else number) % n
    return state / unit if state <= _HIGHEST * unit else _HIGHEST * (number % n**2 / n**2)


def _our_transmissions(start: Array, seed: int, rounds: int, randomised: bool) -> Array:
    """What a wiretap reads in each node's queries. No link seal is in the way."""
    edges = [(str(a), str(b)) for a, b in zip(*np.nonzero(np.triu(A, 1)), strict=True)]
    network, tap = Network({str(n): f"{v:.3f}" for n, v in enumerate(start)}, edges), Wiretap()

    def carry(sender: str, recipient: str, message: bytes) -> bytes:
        key = run.keys[sender]
        if not randomised and message[0] == wire.QUERY and len(message) > key.ciphertext_bytes:
            state = run.attempts[sender].round.state
            message = with_ciphertext(message, key, unrandomised(-state, key))
        return tap(sender, recipient, message)

    settings = paper_settings(network, range=["0", str(_HIGHEST)])
    run, graph = Lockstep(network, settings, seed, as_plotted, carry), network.graph()
    course(run, rounds)
    columns = [
        [read_without_key(m, key, run.unit) for m in tap.messages(n, min(graph[n]), wire.QUERY)]
        for n, key in run.keys.items()
    ]
    return np.array(columns).T


def wiretap(effort: Effort) -> Section:
    chance, trials = np.random.default_rng(effort.seed), effort.trials(300)

    def noisy(noise: Callable[[np.random.Generator], Array]) -> Scheme:
        def overheard(start: Array, seed: int, rounds: int) -> tuple[Array, Array]:
            sent = transmitted(start, noise(chance))
            return sent, observer(sent)

        return overheard

    def ours(randomised: bool) -> Scheme:
        def overheard(start: Array, seed: int, rounds: int) -> tuple[Array, Array]:
            sent = _our_transmissions(start, seed, rounds, randomised)
            return sent, np.full(rounds, sent[0, 0])

        return overheard

    schemes = {  # with the paper's claim, and whether the wiretap must succeed
        "Mo and Murray": (noisy(decaying_noise), "recovers 1", True),
        "Manitara and Hadjicostis": (noisy(finite_noise), "recovers 1", True),
        "this method": (ours(True), "gains nothing", False),
        "control: no randomisers": (ours(False), "", True),
    }
    figure, panels = plotting.panels(4, height=2.5)
    claims, rows = [], []
    for axes, (name, (overheard, stated, succeeds)) in zip(panels, schemes.items(), strict=True):
        sent, estimates = overheard(START, effort.seed, _OUR_ROUNDS)
        secrets = chance.uniform(0, _HIGHEST, trials)
        guesses = [
            overheard(np.r_[secret, START[1:]], effort.seed + number, 1)[1][-1]
            for number, secret in enumerate(secrets)
        ]
        correlation, limit = np.corrcoef(secrets, guesses)[0, 1], 3.3 / trials**0.5
        told = f"estimates {estimates[-1]:.3f}; correlation {correlation:.2f} over {trials} secrets"
        if succeeds:
            holds = abs(estimates[-1] - START[0]) < 0.01 and correlation > 0.99
        else:
            told, holds = f"{told} (chance: ±{limit:.2f})", abs(correlation) < limit
        claims.append(Claim(name, stated, told, bool(holds)))
        axes.plot(sent[:50], color="#b8c0c8", lw=0.7)
        axes.lines[0].set_label("sent")
        axes.plot(estimates[:50], color=plotting.RED, label="observer")
        axes.axhline(START[0], color="black", ls=":", lw=1, label="node 1's value")
        axes.set_title(name, size=9)
        axes.set(xlabel="round")
        axes.locator_params(axis="x", integer=True)
        rows += [
            [name, number, *sent[number], estimate] for number, estimate in enumerate(estimates)
        ]
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    text = [
        "The five-node matrix of equation 47, with node 1's links tapped. The paper gives no noise "
        f"parameters: we take a decay of {_RHO}, and {_OFFSETS} offsets, of unit variance.",
        "This method adds no noise, so the observer needs only node 1's first query. It reads the "
        "state in it if that can be done without the key, and else takes the ciphertext as a "
        "number. In the control, queries lose their randomisers, and it must succeed.",
        "One observer's failure proves little; the assurance is the cipher's. Sealing the links "
        "would also shield the two noise schemes from this wiretap.",
    ]
    columns = ("scheme", "round", *(f"sent_by_{n}" for n in range(1, 6)), "observer")
    return Section(
        "wiretap", "Correlated noise under a wiretap", text, claims, figure, columns, rows
    )


def differential_privacy(effort: Effort) -> Section:
    chance, runs, rows = np.random.default_rng(effort.seed), 500, []
    for scale in np.logspace(-2, 1, 7):
        states = np.tile(START, (runs, 1))
        for number in range(200):
            sent = states + chance.laplace(scale=scale * _Q**number, size=states.shape)
            if number == 0:
                estimate_error = np.abs(sent[:, 0] - START[0]).mean()  # equation 53
            states = (1 - _SIGMA) * states + _SIGMA * sent @ A
        rows.append([scale, np.abs(states.mean(axis=1) - START.mean()).mean(), estimate_error])
    scales, average, estimate = np.array(rows).T

    figure, (axes,) = plotting.panels()
    axes.loglog(scales, estimate, "o-", ms=4, label="wiretap's error in node 1's value")
    axes.loglog(scales, average, "s-", ms=4, label="error in the average")
    axes.axhline(0.001, color="black", ls=":", lw=1, label="hushmean's default tolerance")
    axes.set(xlabel="noise scale c", ylabel="mean absolute error")
    axes.legend()
    ratios = average / estimate
    ours = (
        f"the average is off by {ratios.min():.2f} to {ratios.max():.2f} times the wiretap's error"
    )
    claims = [Claim("Huang and others", "privacy costs accuracy", ours, bool(ratios.min() > 0.1))]
    text = [
        f"{runs} runs at each scale. Each node sends its state plus Laplace noise of scale c "
        f"times {_Q}^round, and moves {_SIGMA} of the way to its neighbours' mean; the paper gives "
        "neither constant."
    ]
    columns = ("scale", "average_error", "estimate_error")
    return Section(
        "trade-off", "Differential privacy's trade-off", text, claims, figure, columns, rows
    )
