"""The table of docs/catalogue.md, made from the files in derivations/."""

from symq.api.catalogue import catalogue
from symq.readers.load import load

HEAD = "| Result | Name | Proved | Refuted | Cited |\n|---|---|---|---|---|\n"

# The theorem that each claim takes from the literature, beyond those of `stationary`.
CITED = {
    "kelly": "Kelly's lemma",
    "kolmogorov": "Kolmogorov's criterion",
    "poisson": "time reversal",
    "burke": "time reversal",
    "quasireversible": "time reversal",
    "explosive": "Reuter's criterion",
    "little": "Little's law",
    "sojourn": "PASTA",
    "routes": "the arrival theorem",
    "pollaczek": "Little's law, PASTA",
}
# The measures that divide a mean number by a rate, and call that a mean time.
TIMES = {"W", "Wq", "R", "response", "downtime"}


def table():
    rows = []
    for chapter in catalogue():
        rows.append(f"| **{chapter.title}** | `{chapter.topic}` | | | |")
        rows += map(_row, chapter.entries)
    return HEAD + "".join(f"{row}\n" for row in rows)


def _row(entry):
    proved = ", ".join(dict.fromkeys((*entry.proves, *entry.finds * bool(not entry.refutes))))
    refuted = ", ".join(entry.refutes) + f"; repaired in `{entry.repair}`" * bool(entry.repair)
    cited = ", ".join(dict.fromkeys(_cited(entry)))
    cells = entry.title, f"`{entry.name}`", proved, refuted, cited
    return "|" + "".join(f" {cell} |" if cell else " |" for cell in cells)


def _cited(entry):
    yield from (CITED[claim] for claim in entry.proves if claim in CITED)
    network = load(entry.name).multiclass
    if network and "pollaczek" not in entry.proves:
        yield "Kelly's product form"
        if any(service.mean is not None for service in network.services):
            yield "Barbour's limit"
    if TIMES.intersection(entry.finds):
        yield "Little's law"
