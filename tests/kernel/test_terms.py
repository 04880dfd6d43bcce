import pickle

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute

k, n, x = t.integer("k"), t.integer("n"), Symbol("x")


def test_a_quotient_keeps_its_denominator():
    assert t.div(n, n).args == (n, t.Pow(n, t.MINUS_ONE))


def test_substitution_does_not_capture_an_index():
    total = substitute(t.Sum(t.mul(k, x), k, t.ONE, n), {x: k})
    assert free(total) == {k, n}
    assert total.index != k


def test_a_term_survives_pickling():
    term = t.Sum(t.when(t.Lt(k, n), x), k, t.ONE, t.INFINITY)
    assert pickle.loads(pickle.dumps(term)) == term
