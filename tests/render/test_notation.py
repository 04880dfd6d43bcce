from fractions import Fraction

import pytest
from sympy import Symbol, symbols

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, add, div, integer, mul, number, sub, when
from symq.model.classes import count
from symq.model.model import Model, Parameter
from symq.model.spelling import text
from symq.readers.language import read_model
from symq.render.escape import escape
from symq.render.notation import Notation
from symq.render.symbols import spell

lam, mu, a = symbols("lambda mu a")
n, c, i, j, k, J, x = map(integer, "ncijkJx")
rho = t.Named(Symbol("rho"), div(lam, mu))
TWO = number(2)


def ref(name, *indices, of=()):
    return t.Ref(Symbol(name), t.Vector(*indices), t.Vector(*of))


def at(array, index):
    return t.At(array, t.Vector(index))


MOVED = t.Shift(n, t.Vector(t.Step(t.MINUS_ONE, t.Vector(i)), t.Step(ONE, t.Vector(j))))
CHOICE = t.If(t.Le(n, c), a, mu)
TERMS = [
    (sub(mu, lam), r"\mu - \lambda"),
    (add(ONE, rho, t.Pow(rho, TWO)), r"1 + \rho + \rho^2"),
    (mul(sub(ONE, rho), t.Pow(rho, n)), r"(1 - \rho)\,\rho^n"),
    (div(rho, sub(ONE, rho)), r"\frac{\rho}{1 - \rho}"),
    (sub(a, sub(mu, lam)), r"a - (\mu - \lambda)"),
    (t.Pow(number(-1), n), "(-1)^n"),
    (t.Pow(t.Pow(a, n), c), "(a^n)^c"),
    (t.Factorial(sub(c, n)), "(c - n)!"),
    (mul(a, TWO), r"a \cdot 2"),
    (t.Mul(number(8), number(Fraction(1, 3))), r"8 \cdot \tfrac{1}{3}"),
    (t.Mul(div(a, lam), mu, number(Fraction(1, 2))), r"\frac{a}{\lambda}\,\frac{\mu}{2}"),
    (
        div(add(div(a, mu), div(c, mu)), lam),
        r"\frac{1}{\lambda}\,\biggl( \frac{a}{\mu} + \frac{c}{\mu} \biggr)",
    ),
    (mul(a, number(-2)), r"-a \cdot 2"),
    (number(Fraction(-1, 2)), r"-\tfrac{1}{2}"),
    (when(t.Ge(n, ONE), mu), r"\mu\,\mathbf{1}(n \ge 1)"),
    (when(t.between(ONE, n, c), ONE), r"\mathbf{1}(1 \le n \le c)"),
    (mul(lam, CHOICE), r"\lambda\,(a\,\mathbf{1}(n \le c) + \mu\,\mathbf{1}(n > c))"),
    (ref("π", of=[MOVED]), r"\pi(n - e_i + e_j)"),
    (ref("π", of=[t.Vector(t.plus(i, 1), j)]), r"\pi(i + 1, j)"),
    (ref("q\u0303", of=[t.Vector(i, j), t.Vector(j, i)]), r"\tilde{q}((i, j), (j, i))"),
    (t.Named(ref("eta\u0303", i), lam), r"\tilde{\eta}_i"),
    (ref("r\u0303", i, j), r"\tilde{r}_{ij}"),
    (ref("r", i, t.plus(j, 1)), "r_{i,j+1}"),
    (t.Pow(ref("rho", i), at(n, i)), r"\rho_i^{n_i}"),
    (t.Sum(ref("r", i, j), j, ONE, J), r"\sum_{j=1}^J r_{ij}"),
    (t.Sum(when(t.Ne(j, i), ref("r", i, j)), j, ONE, J), r"\sum_{j \ne i} r_{ij}"),
    (mul(t.Sum(k, k, ZERO, n), a), r"\biggl( \sum_{k=0}^n k \biggr)\,a"),
    (t.Insert(x, t.plus(t.Len(x), 1), k), r"\operatorname{insert}(x, \lvert x\rvert + 1, k)"),
    (t.ForAll(t.Lt(ref("rho", i), ONE), i, ONE, J), r"\rho_i < 1, \quad i = 1, \dots, J"),
]


@pytest.mark.parametrize(("term", "tex"), TERMS)
def test_a_term_reads_as_in_a_textbook(term, tex):
    assert Notation().tex(term) == tex


@pytest.mark.parametrize(
    ("term", "tex"),
    [
        (t.Pow(div(lam, mu), n), r"(\lambda/\mu)^n"),
        (div(a, mul(lam, mu)), r"a/(\lambda \mu)"),
        (div(a, div(lam, mu)), r"a/(\lambda/\mu)"),
        (div(a, t.Pow(mu, number(-2))), r"a/(1/\mu^2)"),
        (div(add(a, ONE), mu), r"(a + 1)/\mu"),
    ],
)
def test_a_quotient_in_a_line_keeps_its_meaning(term, tex):
    assert Notation().tex(term, inline=True) == tex


def test_only_a_whole_choice_is_set_as_cases():
    assert r"\begin{cases}" in Notation().tex(t.Eq(ref("π", of=[n]), CHOICE))
    assert r"\begin{cases}" not in Notation().tex(add(ONE, CHOICE))


NAMES = [
    ("mu1", r"\mu_1"),
    ("μ₁", r"\mu_1"),
    ("n[1]", "n_1"),
    ("r[1,2]", "r_{12}"),
    ("r[10,2]", "r_{10,2}"),
    ("rho_eff", r"\rho_{\mathrm{eff}}"),
    ("checkout", r"\mathrm{checkout}"),
    ("new_call", r"\mathrm{new\_call}"),
    ("lambda\u0303", r"\tilde{\lambda}"),
    ("mu1\u0303", r"\tilde{\mu}_1"),
    ("r[1,2]\u0303", r"\tilde{r}_{12}"),
    ("j'", "j'"),
    ("café", r"\text{caf\'{e}}"),
    (r"\input{x}", r"\mathrm{inputx}"),
]


@pytest.mark.parametrize(("name", "tex"), NAMES)
def test_a_name_is_spelled_by_its_parts(name, tex):
    assert spell(name).tex() == tex


def test_different_names_never_look_alike():
    heads = [Symbol("nu1"), Symbol("nu_1"), Symbol("mu1"), ref("mu", ONE), Symbol("pi")]
    notation = Notation(Model((), (), tuple(map(Parameter, heads))))
    printed = [notation.tex(head) for head in (*heads, Symbol("π"))]
    assert len(set(printed)) == len(printed)


def test_text_stays_text():
    assert escape("50% of a_b & #1") == r"50\% of a\_b \& \#1"
    assert r"\input" not in escape(r"\input{notes}")
    assert escape("中") == "{[}U+4E2D{]}"


def test_terms_names_and_text_compile(typeset):
    ascii_characters = "".join(map(chr, range(128)))
    texts = [ascii_characters, "Erlang’s “café” Ørsted, Łoś, Erdős, ñ ß ç: λ ≤ μ, Ωμέγα 中 ^^5c"]
    formulas = [Notation().tex(term) for term, _ in TERMS]
    formulas += [spell(name).tex() for name in (*dict(NAMES), *texts)]
    body = "\n\n".join([*map(escape, texts), *(f"${formula}$" for formula in formulas)])
    assert body.isascii()
    start = r"\documentclass{article}\usepackage{amsmath,amssymb}\begin{document}"
    assert "Missing character" not in typeset(start + body + r"\end{document}").log


def test_a_unit_fraction_joins_a_numerator_but_not_another_fraction():
    a, b, fifth = Symbol("a"), Symbol("b"), number(Fraction(1, 5))
    assert Notation().tex(t.Mul(a, fifth)) == r"\frac{a}{5}"
    assert Notation().tex(t.mul(t.div(a, b), fifth)) == r"\frac{a}{b} \cdot \tfrac{1}{5}"


BUSY, THIRD = t.Ge(n, ONE), t.Pow(number(3), t.neg(t.Mul(ONE, ONE)))
TIDIED = [
    (when(BUSY, mul(number(10), number(Fraction(4, 5)))), r"8 \cdot \mathbf{1}(n \ge 1)"),
    (mul(number(4), t.Min(n, TWO), number(Fraction(3, 4))), r"3\,\min(n, 2)"),
    (mul(TWO, div(a, mu), number(Fraction(1, 6))), r"\frac{a}{3 \mu}"),
    (
        div(mul(number(5), t.Pow(number(Fraction(3, 8)), n)), number(8)),
        r"\tfrac{5}{8}\,\bigl(\tfrac{3}{8}\bigr)^n",
    ),
    (mul(TWO, THIRD), r"\tfrac{2}{3}"),
    (mul(lam, t.Pow(mu, number(-2))), r"\frac{\lambda}{\mu^2}"),
    (mul(t.Pow(lam, n), t.Pow(mu, t.neg(n))), r"\biggl( \frac{\lambda}{\mu} \biggr)^n"),
    (add(t.neg(lam), mu), r"\mu - \lambda"),
    (when(t.Le(n, c), when(BUSY, mu)), r"\mu\,\mathbf{1}(1 \le n \le c)"),
    (when(t.Gt(when(BUSY, ONE), ZERO), mu), r"\mu\,\mathbf{1}(n \ge 1)"),
    (when(BUSY, CHOICE), r"a\,\mathbf{1}(1 \le n \le c) + \mu\,\mathbf{1}(n \ge 1, n > c)"),
    (
        when(t.Lt(t.Sum(when(t.Gt(at(n, i), ZERO), ONE), i, ONE, J), c), ONE),
        r"\mathbf{1}(\lvert \{i : 1 \le i \le J, n_i > 0\}\rvert < c)",
    ),
    (t.Sum(mul(k, integer("#0")), integer("#0"), ONE, J), r"\sum_{l=1}^J k l"),
]


@pytest.mark.parametrize(("term", "tex"), TIDIED)
def test_what_a_calculation_leaves_untidy_is_tidied(term, tex):
    assert Notation().tex(term) == tex


def test_a_quotient_of_numbers_is_spelled_as_one():
    assert text(div(TWO, number(3))) == "2 / 3"
    assert text(t.Pow(number(3), t.MINUS_ONE)) == "1 / 3"


LINE = "node desk: fifo at 3\nnode n2: fifo at 4\narrive desk at 1\nroute desk -> n2\n"


def test_the_number_at_a_node_is_n_with_its_name():
    model, desk = read_model(LINE), integer("desk")
    assert Notation(model).tex(add(desk, integer("n2"))) == r"n_{\mathrm{desk}} + n_2"
    assert Notation(model).event("arrive_desk") == r"arrival at $\mathrm{desk}$"
    assert Notation(model, {"desk": "x"}).tex(desk) == "x"
    assert Notation(read_model("param n_desk > 0\n" + LINE)).tex(desk) == r"N_{\mathrm{desk}}"


def test_the_number_of_a_class_has_both_names():
    model = read_model("param lambda > 0\nclass web\nnode cpu: ps at 2\narrive cpu[web] at 1\n")
    assert Notation(model).tex(count("cpu", "web")) == r"n_{\mathrm{cpu},\mathrm{web}}"
    rate = ref("lambda", integer("cpu"), integer("web"))
    assert Notation(model).tex(rate) == r"\lambda_{\mathrm{cpu},\mathrm{web}}"
    assert Notation(model, {"cpu": "x"}).tex(count("cpu", "web")) == r"x_{\mathrm{web}}"
