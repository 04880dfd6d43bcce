"""Every example in docs/networks.md does what the page says."""

import re

import pytest
from paths import ROOT

from symq.api.solving import solve
from symq.model.spelling import text
from symq.readers.language import read_model

PAGE = (ROOT / "docs" / "networks.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```symq\n(.*?)```\s*```(values|reason)\n(.*?)\n```", PAGE, re.DOTALL)


@pytest.mark.parametrize(("source", "kind", "said"), EXAMPLES, ids=lambda x: x[:12])
def test_models(source, kind, said):
    solution = solve(read_model(source))
    values = "\n".join(f"{x.name} = {text(x.exact)}" for x in solution.values)
    assert {"values": values, "reason": solution.reason}[kind] == said


def test_no_model_is_left_out():
    assert len(EXAMPLES) == PAGE.count("```symq")


def test_python():
    [code] = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    names = {}
    exec(code, names)
    assert "population 2 of backup" in str(names["model"])
