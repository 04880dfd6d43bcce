"""The bundled derivations in the order of a course. Nothing here is slow to import."""

from __future__ import annotations

import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from symq import resources


@dataclass(frozen=True)
class Entry:
    """`name` is what `load` takes. A slip has the name of the entry that is its `repair`."""

    name: str
    title: str = ""
    proves: tuple[str, ...] = ()
    refutes: tuple[str, ...] = ()
    finds: tuple[str, ...] = ()
    repair: str = ""


@dataclass(frozen=True)
class Chapter:
    """`topic` is the name of its folder."""

    topic: str
    title: str
    text: str
    entries: tuple[Entry, ...]


def catalogue() -> tuple[Chapter, ...]:
    contents = tomllib.loads(resources.contents().read_text(encoding="utf-8"))
    paths = resources.derivations()

    def chapter(topic: str) -> Chapter:
        about = contents["chapters"].get(topic, {})
        there = [name for name, path in paths.items() if path.parent.name == topic]
        names = dict.fromkeys(x for x in (*about.get("order", ()), *there) if x in there)
        entries = (_entry(paths[x], contents["repairs"].get(x, "")) for x in names)
        return Chapter(topic, about.get("title", topic), about.get("text", ""), tuple(entries))

    topics = (*contents["chapters"], *(path.parent.name for path in paths.values()))
    return tuple(map(chapter, dict.fromkeys(topics)))


def _entry(path: Path, repair: str) -> Entry:
    """Found without the reader, which takes longer to import than `symq list` takes to run."""
    source = re.sub(r"\n +", " ", path.read_text(encoding="utf-8"))

    def lines(keyword: str) -> list[str]:
        return re.findall(rf"(?m)^{keyword} (.*)", source)

    def names(keyword: str) -> tuple[str, ...]:
        lists = (re.split("[=#]", line)[0].split(",") for line in lines(keyword))
        return tuple(name.strip(' "') for items in lists for name in items)

    title = " ".join(lines("title")).replace("$", "")
    return Entry(path.stem, title, names("prove"), names("disprove"), names("find"), repair)


def chosen(names: Sequence[str]) -> tuple[Chapter, ...]:
    """The chapters for these topics and models, or with no names the whole catalogue.

    A slip brings its repair along. Models from outside the catalogue make a last chapter.
    """
    chapters = catalogue()
    if not names:
        return chapters
    known = {x.topic: x.entries for x in chapters}
    known |= {entry.name: (entry,) for x in chapters for entry in x.entries}
    own = [x for x in dict.fromkeys(names) if os.path.isfile(x) or x.lower() not in known]
    picked = [entry for x in names if x not in own for entry in known[x.lower()]]
    wanted = {name for entry in picked for name in (entry.name, entry.repair)}

    def parts() -> Iterator[Chapter]:
        for chapter in chapters:
            yield replace(chapter, entries=tuple(x for x in chapter.entries if x.name in wanted))
        yield Chapter("", "Further models" if picked else "Models", "", tuple(map(Entry, own)))

    return tuple(x for x in parts() if x.entries)
