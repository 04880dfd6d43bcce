"""Claims that are examined only on request. Each works out formulas on its way."""

from collections.abc import Callable
from functools import partial

from symq.prover.further import arrivals, burke, explosive, generator, reversible
from symq.prover.process import Process
from symq.prover.results import Result

THEOREMS: dict[str, Callable[[Process], Result]] = {
    "equations": generator.equations,
    "embedded": generator.embedded,
    "explosive": explosive.examine,
    "product": reversible.product,
    "truncation": reversible.truncation,
    "burke": burke.examine,
    "arrivals": arrivals.examine,
    "admitted": partial(arrivals.examine, claim="admitted"),
}
