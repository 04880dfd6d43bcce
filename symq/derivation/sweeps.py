"""The document on one model at several values of its parameters: a table, and worked cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from symq.derivation.outline import Derivation, Unsettled
from symq.derivation.proof import derive
from symq.derivation.steps import Section
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.solution import Value

Values = Mapping[Term, Term]


@dataclass(frozen=True)
class VerdictTable(Section):
    points: tuple[Values, ...]
    claims: tuple[str, ...]
    verdicts: tuple[Mapping[str, str], ...]


@dataclass(frozen=True)
class ValueRow:
    at: Values
    cells: tuple[Value | None, ...]
    conditions: tuple[Term, ...]
    has_no_equilibrium: bool


@dataclass(frozen=True)
class ValueTable(Section):
    names: tuple[str, ...]
    rows: tuple[ValueRow, ...]

    @property
    def parameters(self) -> list[Term]:
        return list(self.rows[0].at)

    @property
    def curves(self) -> dict[str, dict[float, float]]:
        """Each measure that is a number at two values or more, if one parameter varies."""
        first, *others = self.parameters
        rows = [x for x in self.rows if x.at[first].is_Rational and not (others or x.conditions)]
        curves: dict[str, dict[float, float]] = {name: {} for name in self.names}
        for row in rows:
            for cell in row.cells:
                if cell is not None and cell.decimal is not None:
                    curves[cell.name][float(row.at[first])] = cell.decimal
        return {name: points for name, points in curves.items() if len(points) > 1}


@dataclass(frozen=True)
class WorkedCase(Section):
    at: Values
    derivation: Derivation
    place: int


def derive_sweep(model: Model, overview: Section, cases: Sequence[WorkedCase]) -> Derivation:
    whole = derive(model, ())
    return replace(whole, sections=(*whole.sections[:1], overview, *cases))


@dataclass(frozen=True)
class SmallSizes(Section):
    checked: tuple[Values, ...]


def with_small_sizes(found: Derivation, checked: Mapping[str, tuple[Values, ...]]) -> Derivation:
    """After each claim that is left open, the sizes at which it was proved."""
    sections: list[Section] = []
    for section in found.sections:
        sections.append(section)
        if isinstance(section, Unsettled) and section.result.claim in checked:
            sections.append(SmallSizes(checked[section.result.claim]))
    return replace(found, sections=tuple(sections))
