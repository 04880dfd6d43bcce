"""How a name is written: mu1 as μ₁, lambda_eff with an upright subscript, q̃ with its tilde.

A name is taken apart and spelled again, so nothing in it reaches LaTeX as a command.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from symq.errors import ModelError
from symq.model.classes import kinds, own_model, site
from symq.model.model import Network
from symq.model.wording import choose

from .escape import GREEK, code_point, escape

_LETTERS = {
    **GREEK,
    **{tex[1:]: tex for tex in GREEK.values()},
    "lamda": r"\lambda",
    "ell": r"\ell",
}
_ACCENTS = {"\u0303": "tilde", "\u0302": "hat", "\u0304": "bar"}
_USUAL = {"Lq": "L_q", "Wq": "W_q"}
_CUSTOMARY = {"Lq": "L_q", "Wq": "W_q"}
_RESERVED = ("π", "q")
_NAME = re.compile(
    r"(?P<stem>[^\W\d_]+)(?P<digits>\d*)(?P<parts>(?:_[^\W_]+)*)"
    r"(?P<primes>'*)(?:\[(?P<indices>-?\w+(?:, ?-?\w+)*)\])?"
)


@dataclass(frozen=True)
class Spelling:
    """The parts of a printed name, each in LaTeX."""

    stem: str
    subscripts: tuple[str, ...] = ()
    superscript: str = ""
    indices: tuple[str, ...] = ()

    def tex(self, indices: Sequence[str] = ()) -> str:
        """The name, with `indices` after any subscripts of its own."""
        below = ",".join(filter(None, (*self.subscripts, join_indices((*self.indices, *indices)))))
        return self.stem + self.superscript + script("_", below)


def script(mark: str, tex: str) -> str:
    """A subscript or a superscript, in braces only where LaTeX needs them."""
    return "" if not tex else mark + tex if len(tex) == 1 else f"{mark}{{{tex}}}"


def join_indices(indices: Sequence[str]) -> str:
    """ij and 12, but i,j+1 and 10,2."""
    single = all(re.fullmatch(r"\w'*", index) for index in indices)
    return ("" if single else ",").join(indices)


def spell(name: str) -> Spelling:
    """The natural spelling of a name, whatever other names there are."""
    return _read(_USUAL.get(name, name)) or Spelling(rf"\text{{{escape(name)}}}")


def _read(name: str) -> Spelling | None:
    name = _CUSTOMARY.get(name, name)
    plain = re.sub(r"\\(tilde|hat|bar)\b ?", lambda m: _mark(m[1]), name)
    # Marks come off first, or the tilde after "eta" would be composed into its last letter.
    accents = [command for mark, command in _ACCENTS.items() if mark in plain]
    plain = "".join(c for c in plain if c not in (*_ACCENTS, *"\\{}"))
    plain = unicodedata.normalize("NFKC", re.sub("(?<!_)[₀-₉]+", r"_\g<0>", plain))
    if len(letter := unicodedata.normalize("NFD", plain[:1])) == 2 and not plain[1:2].isalpha():
        accents += [command for mark, command in _ACCENTS.items() if mark == letter[1]]
        plain = letter[0] + plain[1:] if letter[1] in _ACCENTS else plain
    found = _NAME.fullmatch(plain)
    if not found:
        return None
    stem, parts = _word(found["stem"]), [found["digits"], *found["parts"].split("_")]
    parts = [part for part in parts if part]
    if _is_word(found["stem"]) and parts and all(map(_is_word, parts)):
        stem, parts = _word("_".join((found["stem"], *parts))), []
    for accent in accents:
        stem = rf"\{accent}{{{stem}}}"
    indices = re.findall(r"-?\w+", found["indices"] or "")
    return Spelling(stem, tuple(map(_word, parts)), found["primes"], tuple(map(_word, indices)))


def check_symbols(chosen: Mapping[str, str], names: Collection[str]) -> None:
    """Refuse a symbol for no name, one that is not a name itself, and one that is in use."""
    for name, symbol in chosen.items():
        if name not in names or name in _RESERVED:
            own = [x for x in names if x not in _RESERVED]
            raise ModelError(f"the model has no `{name}` to print", hint=choose(name, own, "names"))
        if _read(symbol) is None:
            hint = r"write a name, such as nu, lambda_0, mu_eff or \tilde\mu"
            raise ModelError(f"`{symbol}` cannot be the symbol for `{name}`", hint=hint)
        for other in dict.fromkeys((*names, *_RESERVED)):
            if other != name and spell(chosen.get(other, other)) == spell(symbol):
                raise ModelError(f"`{name}` cannot be printed as `{symbol}`: so is `{other}`")


def spell_apart(
    names: Iterable[str], families: Collection[str], chosen: Mapping[str, str] | None = None
) -> dict[str, Spelling]:
    """A different spelling for each name. `families` are the names that take indices.

    Beside the family mu[i], mu1 moves its 1 up. Of names that would still look alike, such as
    mu1 and mu_1, all but the first are printed as they were typed.
    """
    chosen = chosen or {}
    stems = {s.stem for s in (spell(chosen.get(x, x)) for x in families) if not s.subscripts}
    spellings: dict[str, Spelling] = {}
    taken = set()
    for name in dict.fromkeys(names):
        spelling = spell(chosen.get(name, name))
        own = ",".join(spelling.subscripts)
        if spelling.stem in stems and own and r"\mathrm" not in own:
            raised = f"{spelling.superscript}^{{({own})}}"
            spelling = replace(spelling, subscripts=(), superscript=raised)
        if spelling.tex() in taken:
            typed = "".join(escape(c) if c.isascii() else code_point(c) for c in name)
            spelling = Spelling(rf"\text{{\texttt{{{typed}}}}}")
        spellings[name] = spelling
        taken.add(spelling.tex())
    return spellings


def counts(network: Network, spellings: Mapping[str, Spelling]) -> dict[str, Spelling]:
    """The numbers of customers, as n with the name of the node or the class below it.

    A node that is called n1, say, has the name of a number already.
    """
    nodes, classes = [x.name for x in network.nodes], list(filter(None, kinds(network)))
    below: dict[str, tuple[str, ...]] = {
        x: (_place(x),) for x in (*nodes, *classes) if x in classes or not _is_count(x)
    }
    below |= {site(x, kind): (_place(x), _place(kind)) for x in nodes for kind in classes}
    inner = {
        x.symbol.name: (spell(x.symbol.name.removeprefix(f"{node.name}_")), _place(node.name))
        for node in network.nodes
        if (own := own_model(network, node))
        for x in own.variables
    }
    found = {
        name: replace(x, subscripts=(node, *x.subscripts)) for name, (x, node) in inner.items()
    }
    taken = {x.tex() for name, x in (dict(spellings) | found).items() if name not in below}
    for letter in "nNx":
        numbers = {name: Spelling(letter, parts) for name, parts in below.items()}
        printed = {x.tex() for x in numbers.values()}
        if len(printed) == len(numbers) and taken.isdisjoint(printed):
            return found | numbers
    return {}


def _is_count(name: str) -> bool:
    spelling = spell(name)
    is_numbered = bool(spelling.subscripts or spelling.indices)
    return spelling.stem == "n" or (len(spelling.stem) == 1 and is_numbered)


def _place(name: str) -> str:
    """The name of a node or a class, in a subscript."""
    if re.fullmatch(r"[^\W_]+(_[^\W_]+)*", name):
        return r"\,".join(map(_word, name.split("_")))
    return rf"\text{{{escape(name)}}}"


def _mark(accent: str) -> str:
    return next(mark for mark, command in _ACCENTS.items() if command == accent)


def _is_word(part: str) -> bool:
    return len(part) > 1 and part.isalpha() and part not in _LETTERS


def _word(part: str) -> str:
    """A letter in italics, a number as it is, a word upright."""
    if part in _LETTERS or re.fullmatch("[A-Za-z]|-?[0-9]+", part):
        return _LETTERS.get(part, part)
    if part.isascii():
        return r"\mathrm{" + part.replace("_", r"\_") + "}"
    return rf"\text{{{escape(part)}}}"
