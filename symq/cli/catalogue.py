"""`symq list`."""

from __future__ import annotations

from symq.api.catalogue import catalogue

from .terminal import say_table


def list_derivations() -> None:
    say_table([(x.name, "bold"), part.topic, x.title] for part in catalogue() for x in part.entries)
