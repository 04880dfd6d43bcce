"""The transforms of M/G/1, in lowest terms where they are rational."""

from __future__ import annotations

from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.tactics.pollaczek import offered
from symq.theory.chain.process import Process
from symq.theory.claims.transform import transform
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    scope = Scope.of(process)
    return transform(process, offered(process), lambda x, c: checked(x, scope.within(c)))
