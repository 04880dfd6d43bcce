"""The pages on the API and the command line show what really happens."""

import re

import pytest
from manual import DOCS, PAGES, refreshed

import symq


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_example_gives_what_is_shown(page):
    found = refreshed(page)
    assert found == page.read_text("utf-8"), "run `make manual`, and read the difference"
    assert not re.search(r"(?m)^\w.*  unknown\b|internal fault", found)


def test_the_manual_lists_exactly_the_public_names():
    section = (DOCS / "api.md").read_text("utf-8").split("## The public names")[1].split("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", section)))
    assert sorted(listed) == sorted(symq.__all__)
    assert all(getattr(symq, name) is not None for name in listed)
