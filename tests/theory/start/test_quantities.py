"""Each measure is answered by itself, and only by a theorem about it."""

from dataclasses import replace
from fractions import Fraction

import pytest

from symq.kernel import terms as t
from symq.model.intervals import decimal
from symq.readers.language import read_model
from symq.render.document import of_solution
from symq.render.options import Options
from symq.solver.guessed_measures import check_guess
from symq.solver.solve import findings
from symq.theory.conclusion import conclude

CHAIN = "state n in 0..\nup: n -> n + 1 at 3\ndown: n -> n - 1 at 2\nstart n = 1\n"
ASKED = """
find ever = prob(hit(n = 0) < inf)
find time = mean(hit(n = 0))
find hard = mean(log(1 + hit(n = 0)))
find longer = 2 * time + ever
find rate = 1 / time
find soon = prob(hit(n = 0) <= 1) / ever
"""


def test_a_measure_that_is_unknown_takes_nothing_from_the_others():
    solution = conclude(model := read_model(CHAIN + ASKED), findings(model))
    ever, time, hard, longer, rate, soon = solution.values
    assert solution.is_refuted and not solution.is_complete and hard.reason
    assert (ever.exact, time.exact, longer.exact, rate.exact) == (
        t.number(2) / 3,
        t.INFINITY,
        t.INFINITY,
        t.ZERO,
    )
    assert soon.exact is None and soon.bounds[0] < soon.bounds[1] and 0.6 < soon.decimal < 0.8
    for style in ("article", "exercise"):
        assert "never be hit" in of_solution(model, solution, Options(style=style))


def test_a_theorem_on_another_measure_or_chain_is_not_read():
    found = findings(model := read_model(CHAIN + ASKED))
    keys, proofs = list(found.quantities), list(found.quantities.values())
    turned = dict(zip(keys, proofs[1:] + proofs[:1], strict=True))
    other = findings(read_model(CHAIN.replace("at 3", "at 4") + ASKED)).quantities
    for quantities in (turned, other):
        values = conclude(model, replace(found, quantities=quantities)).values
        assert len(values) == 6 and not any(x.is_answered for x in values)


def test_what_a_theorem_assumes_is_stated_with_its_value():
    source = "param a > 0\n" + CHAIN.replace("at 3", "at a") + "find time = mean(hit(n = 0))\n"
    narrow = findings(read_model(source + "assume a < 2")).quantities
    found = findings(model := read_model(source))
    [value] = conclude(model, replace(found, quantities=narrow)).values
    assert len(value.conditions) == 1


@pytest.mark.parametrize(
    ("lo", "hi", "expected"),
    [
        ("0.12345671", "0.12345674", 0.1234567),
        ("0.1234", "0.1235", None),
        ("-1e-30", "1e-30", None),
    ],
)
def test_a_decimal_has_only_the_digits_that_its_bounds_fix(lo, hi, expected):
    assert decimal((t.number(Fraction(lo)), t.number(Fraction(hi)))) == expected


@pytest.mark.parametrize(
    ("guess", "verdict"),
    [("1 if a <= 2 else 2 / a", "proved"), ("1", "refuted"), ("2 / a", "refuted")],
)
def test_a_guess_for_a_measure_from_a_start_is_about_all_parameters(guess, verdict):
    chain = "param a > 0\n" + CHAIN.replace("at 3", "at a")
    model = read_model(f"{chain}find ever = prob(hit(n = 0) < inf)\nguess ever = {guess}")
    assert check_guess(model, "ever").verdict == verdict
