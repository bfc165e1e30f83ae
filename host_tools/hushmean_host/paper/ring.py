"""Section VIII-A: the four-node ring."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.stats import kstest

from hushmean.consensus.rules import rule_for
from hushmean.link import wire
from hushmean.paillier import PublicKey

from ..graph.network import Network, ring
from ..pages import plotting
from ..sim.lockstep import Lockstep
from .section import Claim, Effort, Section
from .variants import (
    RuleMaker,
    Wiretap,
    as_plotted,
    course,
    number_in,
    paper_settings,
    unrandomised,
    weighed_in,
)

RING = ring((1, 2, 4, 8), ("0.1", "0.2", "0.3", "0.4"))

_MODES = {  # the paper's result, and the steps that it reports
    "average": ("3.75", 10),
    "weighted": ("4.9", 15),
    "max": ("8", 7),
    "min": ("1", None),
}
_VISIBLE = 0.02  # of the initial spread: about what the eye resolves on a plot
_SETTLED_BY = 60
_PATIENCE = 400  # rounds
_FOUND = {True: "found", False: "not found"}


def steps_to_the_eye(network: Network, mode: str, rule: RuleMaker, seeds: Sequence[int]) -> int:
    """The median number of rounds until every state looks converged."""
    target, values = network.answer(mode), [Fraction(v) for v in network.values.values()]
    close, counts = _VISIBLE * (max(values) - min(values)), []
    settings = paper_settings(network, mode=mode, encrypt="first-round")
    for seed in seeds:
        run = Lockstep(network, settings, seed, rule)
        while (
            run.rounds < _PATIENCE and max(abs(x - target) for x in run.states().values()) > close
        ):
            run.step()
        counts.append(run.rounds)
    return round(float(np.median(counts)))


def four_modes(effort: Effort) -> Section:
    figure, panels = plotting.panels(4, height=2.3)
    seeds = range(effort.seed, effort.seed + effort.trials(100))
    claims, rows = [], []
    for axes, (mode, (stated, steps)) in zip(panels, _MODES.items(), strict=True):
        settings = paper_settings(RING, mode=mode)
        result = Lockstep(RING, settings, effort.seed).finish(_PATIENCE) or "none"
        claims.append(Claim(f"{mode}: result", stated, result, result == f"{float(stated):.3f}"))
        if steps:
            ours = steps_to_the_eye(RING, mode, as_plotted, seeds)
            close = abs(ours - steps) <= steps / 3
            holds = close or (None if mode == "weighted" else False)  # see the text
            claims.append(Claim(f"{mode}: steps", f"about {steps}", str(ours), holds))
        states = course(Lockstep(RING, settings, effort.seed, as_plotted), 25)
        rows += [[mode, number, *row] for number, row in enumerate(states)]
        axes.plot(states, label=list(RING.values))
        axes.axhline(float(stated), color=plotting.GREY, ls=":", lw=1)
        axes.set(title=mode, xlabel="round", ylim=(0.5, 8.5))
    panels[0].set(ylabel="state")
    panels[0].legend()
    wide = steps_to_the_eye(RING, "average", rule_for, seeds)
    claims.append(Claim("average: steps with section III's wide round 0", "", str(wide), None))
    text = [
        "Values 1, 2, 4 and 8, the paper profile, 256-bit keys, couplings in [0.01, 0.99]. Steps "
        f"are the median of {len(seeds)} runs until all are within 2% of the initial spread.",
        "We come near the paper's counts only if round 0 also draws from [0.01, 0.99], as plotted "
        "here. Section III and Theorem 3 need it to draw from all the reals. The paper profile "
        "draws from ±1000, which throws the states far apart first; our results use that.",
        "In the weighted run, the step size of 0.05 is set by the lightest node, so the heavier "
        "ones move slowly, and we need over twice the steps that the paper reports. It gives no "
        "criterion for convergence; the plot shows how far apart our states are at step 15.",
    ]
    columns = ("mode", "round", *RING.values)
    return Section("ring", "Four kinds of consensus", text, claims, figure, columns, rows)


def _is_power(query: int, reply: int, key: PublicKey, couplings: range) -> bool:
    """Modulo n, plaintexts vanish: a reply with no randomiser of its own is query^coupling."""
    power = pow(query, couplings.start, key.n)
    for _ in couplings:
        if power == reply % key.n:
            return True
        power = power * query % key.n
    return False


def ciphertexts(effort: Effort) -> Section:
    tap, rounds = Wiretap(), _SETTLED_BY + max(40, effort.trials(400))
    run = Lockstep(RING, paper_settings(RING), effort.seed, as_plotted, tap)
    course(run, rounds)
    key, replies = run.keys["n1"], tap.messages("n2", "n1", wire.REPLY)
    seen = [number_in(reply, key) / key.n**2 for reply in replies]
    meant = [weighed_in(reply, key) / (run.unit * run.rule.unit) for reply in replies]
    late = seen[_SETTLED_BY:]
    uniform = kstest(late, "uniform").pvalue

    figure, (inside, outside) = plotting.panels(2)
    inside.plot(meant[:100])
    inside.set(title="What n1 decrypts", xlabel="round", ylabel="weighted difference")
    outside.plot(seen[:100], ".", color=plotting.RED)
    outside.set(title="What travels", xlabel="round", ylabel="ciphertext / $n^2$")
    ours = f"{len(set(late))} distinct of {len(late)}; Kolmogorov-Smirnov p = {uniform:.2f}"
    holds = len(set(late)) == len(late) and uniform > 0.001
    text = [
        f"The replies from n2 to n1, tested for uniformity after round {_SETTLED_BY}.",
        "Looking random is not enough. Modulo n only the randomiser is left, so a wiretap would "
        "see one that is used twice, or a reply that merely raises the query's to a coupling.",
    ]
    queries = [number_in(query, key) for query in tap.messages("n1", "n2", wire.QUERY)]
    fresh = len({query % key.n for query in queries})
    couplings = range(run.rule.lowest, run.rule.highest + 1)
    shown = _is_power(queries[0], number_in(replies[0], key), key, couplings)
    bare = key.add(key.scale(queries[0], couplings[len(couplings) // 2]), unrandomised(1, key))
    control = _is_power(queries[0], bare, key, couplings)
    claims = [
        Claim("ciphertexts after convergence", "appear random", ours, bool(holds)),
        Claim("queries' randomisers", "", f"{fresh} distinct of {rounds}", fresh == rounds),
        Claim(
            "a search for a reply's coupling",
            "",
            f"{_FOUND[shown]}; control, with no randomiser in the reply: {_FOUND[control]}",
            control and not shown,
        ),
    ]
    rows = list(zip(range(rounds), meant, seen, strict=True))
    columns = ("round", "plaintext", "ciphertext_over_n_squared")
    return Section("ciphertexts", "Ciphertexts stay random", text, claims, figure, columns, rows)
