"""Random formulas over one set of symbols, and points at which to evaluate them exactly."""

import os
import random
from fractions import Fraction
from functools import cache

from hypothesis import HealthCheck, settings

from symq.kernel.equality import assuming
from symq.model.evaluate import Array, evaluate
from symq.model.exact import Undefined
from symq.readers.language import read_expression, read_model
from symq.theory.chain.process import Process

MODEL = read_model("""
param m in 0..
param c, J in 1..
param z in ..100
param a, b > 0
param p in [0, 1]
param x real
param w[i] real for i in 1..J
param mu[i] > 0 for i in 1..J
param r[i, j] >= 0 for i in 1..J, j in 1..J
param phi(k) > 0 for k in 0..
param g(k) >= 0 for k in 0..
param Phi(v) > 0
state n in 0..
state u in 1..J
state v[i] in 0.. for i in 1..J
state s in sequences of 1..J
up: n -> n + 1 at a
""")
PROCESS = Process(MODEL)
SYMBOLS = {x.name: x for x in PROCESS.names}


def effort(examples):
    """The same few examples in every run, or SYMQ_EFFORT times as many new ones."""
    times = int(os.environ.get("SYMQ_EFFORT", "0"))
    return settings(
        max_examples=examples * max(times, 1),
        derandomize=not times,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def number(text):
    return read_expression(text, MODEL)


def condition(text):
    return number(f"1 if {text} else 0").condition


def context(*facts):
    return assuming(map(condition, facts), PROCESS.states)


def at(term, point):
    """The exact value, or None where there is none."""
    try:
        return evaluate(term, point)
    except Undefined:
        return None


def _family(seed, choices):
    @cache
    def member(indices, arguments):
        return random.Random(f"{seed}{indices}{arguments}").choice(choices)

    return member


def _limited(family, allowed):
    def member(indices, arguments):
        if not all(type(k) is int and k in allowed for k in (*indices, *arguments)):
            raise Undefined("no such member")
        return family(indices, arguments)

    return member


def _point(seed):
    """The first points lie on many boundaries at once."""
    rng = random.Random(seed)
    reach, half = 2 if seed < 12 else 3 if seed < 30 else 6, Fraction(1, 2)

    def pick(*choices):
        return rng.choice(choices[:reach])

    size, positive = pick(1, 2, 3, 4), (1, 2, half, 3, Fraction(2, 3))
    queues, counts = range(1, size + 1), range(10**6)
    values = {
        **{name: pick(0, 1, 2, 3, 4, 7) for name in "nm"},
        **{name: pick(*positive) for name in "ab"},
        "c": pick(1, 2, 3, 5),
        "J": size,
        "u": rng.choice(queues),
        "z": pick(0, -1, 1, -2, 3, -5),
        "p": pick(0, 1, half, Fraction(1, 3)),
        "x": pick(0, -1, 1, -half, 2, Fraction(3, 2)),
        "w": _limited(_family(f"w{seed}", (0, 1, -1, 3, -half)), queues),
        "mu": _limited(_family(f"mu{seed}", positive), queues),
        "r": _limited(_family(f"r{seed}", (0, 1, half)), queues),
        "phi": _limited(_family(f"phi{seed}", positive), counts),
        "g": _limited(_family(f"g{seed}", (0, 1, 2)), counts),
        "Phi": _family(f"Phi{seed}", positive),
        "v": Array([pick(0, 1, 2, 3) for _ in queues], {(i,): i - 1 for i in queues}),
        "s": tuple(rng.choice(queues) for _ in range(pick(0, 1, 2, 3, 4))),
    }
    return {SYMBOLS[name]: value for name, value in values.items()}


POINTS = [_point(seed) for seed in range(60)]

# In a pattern, <sort> is a formula of that sort. One in capitals may use a new index, written @.
GRAMMAR = {
    "count": (
        "n | n | m | c | n + 1 | n - 1 | n + m | c - 1 | 0 | 1 | 2 | m - n | len(s) | v[<queue>]",
        "min(<count>, <count>) | max(<count> - <count>, 0) | <count> + 1 | 2 * (<count>)",
    ),
    "queue": ("u | u | 1 | J", "min(u + 1, J) | u + 1 | u - 1 | s[<place>] | J + 1 - (<queue>)"),
    "place": ("1 | len(s) | c | min(c, len(s)) | len(s) + 1", "<count>"),
    "vector": ("v", "<vector> + e[<queue>] | <vector> - e[<queue>]"),
    "list": (
        "s",
        "insert(<list>, <place>, <queue>) | remove(<list>, <place>)"
        " | replace(<list>, <place>, <queue>)",
    ),
    "whole": (
        "<count> | <count> | z | -1 | 3",
        "<whole> + <whole> | <whole> - (<whole>) | (<whole>) * (<whole>) | floor(<real>)"
        " | floor((<whole>) / 2) | floor((<whole>) / c) | (<whole>) mod 2 | (<whole>) mod c"
        " | (<whole>) mod (<whole>) | abs(<whole>) | (<whole> if <test> else <whole>)"
        " | (<vector>)[<queue>] | (<list>)[<place>] | len(<list>) | (-1)^(<whole>)",
    ),
    "base": (
        "a | a | b | p | x | 1 - p | a / b | 2 | 1/2 | -1 | 0 | -a | x * p | x^2 | a - b",
        "mu[<queue>] | w[<queue>] | phi(<count>) | g(<count>) | r[<queue>, <queue>] | <count>",
    ),
    "factor": (
        "<base> | <base> | (<base>)^(<count>) | (<count>)! | 1 / (<count>)! | <count>"
        " | binomial(<count>, <count>) | 1 / (<count> + 1) | 1 / (<base>)",
        "(<factor>) * (<factor>) | (<factor>) * (<factor>) | (<base>)^(<whole>) | Phi(<vector>)"
        " | (<factor> if <test> else <factor>) | (<factor> if <test> else 0) | Phi(<list>)"
        " | binomial(<base>, <whole>) | (<factor>) / (<factor>) | <total> | <whole>",
    ),
    "total": (
        "sum(<FACTOR> for @ in <start>..<count>) | prod(<FACTOR> for @ in <start>..<count>)"
        " | sum(<LOCAL> for @ in 1..J) | prod(<LOCAL> for @ in 1..J)"
        " | sum(<ITEM> for @ in 1..len(s)) | prod(<ITEM> for @ in 1..len(s))"
        " | sum(<SERIES> for @ in <start>..<count>) | sum(<SERIES> for @ in <start>..)",
        "sum(<REAL> for @ in <whole>..<whole>) | prod(<REAL> for @ in <whole>..<whole>)"
        " | sum(<LOCAL> for @ in <queue>..<queue>) | prod(<LOCAL> for @ in <queue>..<queue>)",
    ),
    "start": ("0 | 0 | 1 | 1 | 2 | c | m", "<whole>"),
    "local": (
        "mu[@] | w[@] | v[@] | r[u, @] | mu[@]^(<vector>)[@] | ((<vector>)[@])! | w[@]^v[@]"
        " | (<vector>)[@] | r[@, <queue>]^(<vector>)[@]",
        "(<local>) * (<local>) | (<local> if @ != <queue> else <base>) | <local> + <local>"
        " | (<local> if <test> else <base>) | (<local>) * (<total>) | 1 / (<local>)",
    ),
    "item": (
        "mu[s[@]] | w[(<list>)[@]] | @ | g(@) | s[@] | mu[(<list>)[@]]",
        "(<item>) * (<item>) | (<item> if <test> else <base>) | <item> - (<item>)",
    ),
    "series": (
        "(<base>)^@ | (<base>)^@ / @! | binomial(<count>, @) * (<base>)^@ | (<base>)^@ / @"
        " | binomial(@ + <count>, @) * (<base>)^@ | 1 / ((@ + 1) * (@ + 2)) | binomial(@, <count>)"
        " | (1 / (1 + a))^@ | (p / 2)^@ | binomial(<base>, @) * (-1/2)^@ | @",
        "@ * (<series>) | (<series>) * (<factor>) | (<series> if <test> else 0)",
    ),
    "real": (
        "<factor> | <base> | <total>",
        "<real> + <real> | <real> - (<real>) | (<real>) * (<real>) | (<real>) / (<real>)"
        " | (<real>)^(<whole>) | (<real>)^(<base>) | (<real>)^((<whole>) / 2) | sqrt(<real>)"
        " | exp(<real>) | log(<real>) | abs(<real>) | min(<real>, <real>) | max(<real>, <real>)"
        " | (<real> if <test> else <real>) | <total> | <total> | (<real>) mod (<base>)",
    ),
    "order": ("= | != | < | <= | > | >=", "="),
    "test": (
        "<count> <order> <count> | <queue> <order> <queue> | <base> <order> <base>",
        "<whole> <order> <whole> | <real> <order> <real> | <real> <order> 0 | not (<test>)"
        " | (<test>) and (<test>) | (<test>) or (<test>) | <total> <order> <base>",
    ),
}


def formula(rng, sort, depth, indices=()):
    """A random text of this `sort`, which may mention the bound `indices`."""
    if indices and sort in ("count", "queue", "place") and rng.random() < 0.55:
        return rng.choice(indices) + rng.choice(("", "", "", " + 1", " - 1"))
    plain, compound = GRAMMAR[sort]
    pattern = rng.choice((compound if rng.random() < 0.3 * depth else plain).split(" | "))
    inner = (*indices, f"k{len(indices)}") if " for @" in pattern else indices
    first, *rest = pattern.replace("@", inner[-1] if inner else "").split("<")
    for part in rest:
        name, closed, tail = part.partition(">")
        if closed and name.lower() in GRAMMAR:
            first += formula(rng, name.lower(), depth - 1, inner if name.isupper() else indices)
        first += tail if closed and name.lower() in GRAMMAR else f"<{part}"
    return first
