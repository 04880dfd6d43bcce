"""A name that the search defines wrongly cannot make the printed product wrong."""

from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.syntax import subterms
from symq.readers.load import load
from symq.tactics.productform import _candidates
from symq.theory.chain.process import process_of
from symq.theory.claims.productform import productform
from symq.theory.verdicts import Result


def test_a_name_with_another_definition_is_written_out():
    process = process_of(model := load("jump-over-blocking"))
    found = next(_candidates(process)).put_into(process.model)
    *others, last = found.definitions
    wrong = replace(found, definitions=(*others, replace(last, body=t.number(7))))
    result = Result("productform", productform(process, wrong)).about(model, "productform")
    shown = {x.head for x in subterms(result.formulas[0].right) if isinstance(x, t.Named)}
    assert result.is_proved and others[-1].head in shown and last.head not in shown
