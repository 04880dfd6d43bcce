"""A chain that is in detailed balance stays so when it is truncated. Both are checked."""

from __future__ import annotations

from symq.errors import ModelError
from symq.model.model import Model
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain.process import Process
from symq.theory.chain.truncated import before_truncation
from symq.theory.claim import Claim, continuous_chain
from symq.theory.notation import proportional
from symq.theory.statements import Holds
from symq.theory.theorem import inference


@inference()
def truncation(process: Process) -> Holds:
    _require(process.model, "truncation")
    detailed_balance(before_truncation(process))
    detailed_balance(process)
    return Holds("truncation", formulas=(proportional("pi", process.variables, process.guess),))


def _require(model: Model, claim: str) -> None:
    if model.truncation is None:
        hint = "add a line such as `truncate n <= K`"
        raise ModelError(f"`{claim}` needs a set of states", hint=hint)
    continuous_chain(model, claim)


CLAIM = Claim(truncation, includes=("detailed",), subject=before_truncation, require=_require)
