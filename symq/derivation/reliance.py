"""Where in a document each hypothesis is used."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import fields, is_dataclass

from symq.derivation.kelly import KellyLemma
from symq.derivation.steps import Display, Link, Section
from symq.simplify.size import skeleton


def reliance(
    hypotheses: Sequence[Display], sections: Sequence[Section]
) -> dict[tuple[str, ...], list[Display]]:
    """The hypotheses, by the parts whose steps cite them. Nothing, if no step cites one of them."""
    parts = [(name, list(_links(x))) for section in sections for name, x in _parts(section)]
    found: dict[tuple[str, ...], list[Display]] = {}
    for shown in hypotheses:
        places = (name for name, links in parts if any(_cites(x, shown) for x in links))
        found.setdefault(tuple(dict.fromkeys(places)), []).append(shown)
    return {} if () in found else found


def _cites(link: Link, shown: Display) -> bool:
    return shown.label in link.by or skeleton(shown.term) in map(skeleton, link.since)


def _parts(section: Section) -> list[tuple[str, object]]:
    if isinstance(section, KellyLemma):
        return [("mirror", section.moves), ("totals", section.totals)]
    return [(section.template, section)]


def _links(part: object) -> Iterator[Link]:
    if isinstance(part, Link):
        yield part
    elif isinstance(part, tuple | list):
        yield from (link for x in part for link in _links(x))
    elif is_dataclass(part) and type(part).__module__.startswith(__package__):
        yield from _links([getattr(part, x.name) for x in fields(part)])
