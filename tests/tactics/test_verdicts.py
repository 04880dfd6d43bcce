"""Every `prove` and `disprove` line of the test models gets its verdict."""

import os

import pytest
from paths import MODELS

from symq.readers.load import load
from symq.tactics.prove import prove

FURTHER = sorted(MODELS.glob("more/*.symq"))
APART = ("more", "faults", "injected")  # The last two have tests of their own.
FILES = [path for path in sorted(MODELS.glob("*/*.symq")) if path.parent.name not in APART]
# All the further models take minutes, so a share of them is run unless more effort is asked for.
FILES += FURTHER if "SYMQ_EFFORT" in os.environ else FURTHER[::6]
FILES = [path for path in FILES if "prove " in path.read_text()]

# True or false as labelled, but beyond the method. Each takes a full search to give up on.
BEYOND = {
    tuple(line.split()[:2])
    for line in (MODELS / "beyond.txt").read_text().splitlines()
    if line and not line.startswith("#")
}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_verdicts_are_as_labelled(path):
    model = load(path)
    lines = [x for x in model.assertions if (path.stem, x.claim) not in BEYOND]
    found = {x.claim: x.verdict for x in prove(model, [x.claim for x in lines])}
    assert found == {x.claim: "proved" if x.holds else "refuted" for x in lines}
