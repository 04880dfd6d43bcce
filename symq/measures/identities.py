"""Identities between measures, such as R = N / (mu * U) - 1 / lambda.

The formula for a mean or a flow may hide that it is positive, and then the kernel will not divide
by it. So each is first taken as a letter, of which the sign is known from what it is the mean of.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import kinds, plain, substitute
from symq.kernel.terms import ZERO, Term
from symq.measures.values import MEASURES, averaged
from symq.simplify.scope import Scope
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.equilibrium.normalised import is_positive
from symq.theory.solution import Value


def are_equal(
    left: Term, right: Term, parts: Sequence[Value], solved: Process, scope: Scope
) -> bool:
    """`parts` are the measures in the two sides, under the guess of the `solved` process."""
    hypotheses = (x.condition for x in solved.model.assumptions)
    if not all(map(scope.holds, hypotheses)):
        return False
    letters = {x.asked: Symbol(f"#part{i}") for i, x in enumerate(parts)}
    positive = (x for x in letters if has_positive_mean(averaged(x, solved, scope), solved))
    signed = scope.given(*(t.Gt(letters[x], ZERO) for x in positive))
    with suppress(Split, Stuck):
        cleared = value(filled(t.sub(left, right), letters), signed.context).numerator().term()
        return scope.equal(substitute(cleared, {letters[x.asked]: x.exact for x in parts}), ZERO)
    return False


def has_positive_mean(term: Term, process: Process) -> bool:
    """It is enough that no state has weight 0, and that `term` is positive in one."""
    is_plain = is_positive(process) and holds(t.Ge(term, ZERO), process.states)
    return is_plain and next(state_space.states(process, t.Gt(term, ZERO)), None) is not None


def filled(term: Term, values: Mapping[Term, Term | None]) -> Term:
    """`term` with a value for each measure, and nothing cancelled."""
    if MEASURES.isdisjoint(kinds(term)):
        return term
    if (term := plain(term)) in values:
        return values[term]
    return type(term)(*(filled(part, values) for part in term.args))
