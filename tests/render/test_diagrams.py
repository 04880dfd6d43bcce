import logging
import re
import zlib
from collections import Counter
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import pytest
from paths import ROOT

from symq.kernel.terms import number
from symq.model.evaluate import evaluate, holds
from symq.model.space import membership
from symq.model.specialise import specialise
from symq.readers.language import read_model, read_setting
from symq.readers.load import load
from symq.render.diagrams import diagram, to_svg, to_tikz
from symq.render.diagrams.picture import trace
from symq.render.diagrams.scene import Scene, Subject
from symq.theory.statements import Counterexample

MODELS = ROOT / "tests" / "models"
CATALOGUE = sorted((ROOT / "derivations").rglob("*.symq"))
DOTS = r"\cdots"


@pytest.fixture(autouse=True)
def strict(caplog):
    """`diagram` swallows its faults, which must not pass for a refusal."""
    caplog.set_level(logging.DEBUG, "symq.render.diagrams")
    yield
    assert not [record.exc_info for record in caplog.get_records("call")]


def model(text):
    return read_model(text.replace("; ", "\n"))


def sized(name, *settings):
    general = load(name)
    return specialise(general, dict(read_setting(x, general) for x in settings))


def arrows(picture, marked=False):
    return {(x.source, x.target, x.label.tex) for x in picture.arrows if x.marked >= marked}


def row(picture):
    return [node.tex for node in sorted(picture.nodes, key=lambda node: node.at.real)]


@pytest.fixture(scope="module")
def catalogue():
    models = {path.stem: load(path) for path in CATALOGUE}
    pictures = {name: diagram(x, x.reversed) for name, x in models.items() if x.transitions}
    drawn = {name: picture for name, picture in pictures.items() if picture}
    classical = {x.stem for x in CATALOGUE if x.parent.name != "research"} & pictures.keys()
    assert len(classical & drawn.keys()) > 0.9 * len(classical)
    return drawn


def test_levels_surround_the_points_where_a_rate_changes():
    picture = diagram(load("M/M/c/K"))
    assert row(picture) == ["0", "1", DOTS, "c - 1", "c", "c + 1", DOTS, "K - 1", "K"]
    assert "0 < c < K" in picture.caption


def test_a_landmark_is_not_lost_beyond_the_last_level():
    text = "param c, K in 1..; state n in 0..K; up: n -> n + 1 at 1; down: n -> n - 1 at min(n, c)"
    assert ("c + 1", "c", "c") in arrows(diagram(model(text)))


def test_a_condition_on_parameters_alone_stays_in_the_label():
    text = "param c in 1..; state n in 0..; up: n -> n + 1 at 1; down: n -> n - 1 at 2 when c > 5"
    assert ("1", "0", r"2 \cdot \mathbf{1}(c > 5)") in arrows(diagram(model(text)))


def arbitrary(name):
    return lambda *key: Fraction(1 + zlib.crc32(repr((name, key)).encode()) % 97, 101)


def brute_force(chain, values, state):
    symbols = [v.symbol for v in chain.variables]
    at, rates = {**values, **dict(zip(symbols, state, strict=True))}, Counter()
    for event in (x for x in chain.transitions if holds(x.guard, at)):
        after = at | {x: evaluate(new, at) for x, new in event.updates}
        if all(holds(condition, after) for condition in membership(chain)):
            rates[tuple(after[x] for x in symbols)] += evaluate(event.rate, at)
    return {target: rate for target, rate in rates.items() if rate and target != state}


def test_arrows_between_states_are_exactly_the_jumps_of_the_chain(monkeypatch):
    meaning, sample, checked = {}, {}, 0

    def record(cls, method, note):
        original = getattr(cls, method)

        def recording(self, argument, *rest):
            note(self, argument, result := original(self, argument, *rest))
            return result

        monkeypatch.setattr(cls, method, recording)

    record(Subject, "name", lambda _, state, tex: meaning.update({("state", tex): state}))
    record(Subject, "rate", lambda _, rate, tex: meaning.update({("rate", tex): rate}))
    record(Scene, "moves", lambda scene, *_: sample.update(scene.sample))
    for path in [*MODELS.glob("[ct]*/*.symq"), *sorted(MODELS.glob("more/fixed-*"))[::4]]:
        chain = load(path)
        if any(x.ranges for x in chain.transitions) or not (picture := diagram(chain)):
            continue
        names = [node.tex for node in picture.nodes if node.shape == "state"]
        if not names or "Key:" in picture.caption:
            continue
        values = {p.name: arbitrary(p.name.name) for p in chain.parameters}
        scalars = [p.head for p in chain.parameters if p.head.is_Symbol]
        values |= {x: 7 if x.is_integer else values[x]() for x in scalars} | sample
        point = {x: tuple(evaluate(k, values) for k in meaning["state", x]) for x in names}
        drawn = {
            (point[a], point[b]): evaluate(meaning["rate", tex], values)
            for a, b, tex in arrows(picture)
            if DOTS not in (a, b)
        }
        assert drawn == {
            (state, target): rate
            for state in point.values()
            for target, rate in brute_force(chain, values, state).items()
            if target in point.values()
        }, path.name
        checked += 1
    assert checked > 30


@pytest.mark.parametrize(
    "text",
    [
        "state n in 0..; up: n -> n + 30 at 1; down: n -> n - 1 at 1",
        "state n in 0..; where n mod 2 = 0; up: n -> n + 2 at 1; down: n -> n - 2 at 1",
        "state n in 0..; where n^2 < 500; up: n -> n + 1 at 1; down: n -> n - 1 at 1",
        "param K in 1..; state n in 1..K; down: n -> n - 1 at 1; "
        "renew[k]: n -> k at 1 when n = 1 for k in 1..K",
        "param J in 1..; state n[j] in 0.. for j in 1..J; come: n -> n + e[1] at 1; "
        "on[j]: n -> n - e[j] + e[j + 1] at (2 if j = 20 else 1) for j in 1..J - 1",
        "param J in 6..; state n[j] in 0.. for j in 1..J; come: n -> n + e[1] at 1; "
        "on[j]: n -> n - e[j] + e[j + 5] at 1 for j in 1..J - 5",
        "state n in 0..0; stay: n -> n at 1",
    ],
)
def test_no_picture_where_dots_would_hide_something(text):
    assert diagram(model(text)) is None


def test_a_lattice_shows_the_jumps_on_its_boundary():
    picture = diagram(load(MODELS / "traps" / "blocked-tandem.symq"))
    top = max(node.at.imag for node in picture.nodes if node.shape == "dot")
    on_top = {x.label.tex for x in picture.arrows if abs(x.curve[0].imag - top) < 6}
    assert on_top == {r"\lambda", r"\mu_2"}
    assert "Drawn for $K = 5$" in picture.caption


def test_a_network_of_any_size_stands_beside_its_reversal(catalogue):
    assert arrows(catalogue["jackson"]) >= {
        ("", "n_i", r"\eta_i"),
        ("n_i", "n_j", r"\mu_i r_{ij}"),
        ("n_j", "n_i", r"\mu_j r_{ji}"),
        ("n_j", "", r"\mu_j r_{j0}"),
        ("n_i", "n_j", r"\mu_i \lambda_j r_{ji}/\lambda_i"),
    }


def test_large_networks_are_summarised():
    assert arrows(diagram(sized("jackson", "J=50"))) == arrows(diagram(load("jackson")))
    line = diagram(sized("tandem-of-any-length", "J=50"))
    assert (DOTS, "n_{50}", r"\mu_{49}") in arrows(line)


def test_nodes_carry_service_rates_and_routes_probabilities():
    text = "node a: fifo(2) at 10; node b: ps at 3; arrive a at 1; route a -> b with 0.3"
    a, b = r"a\text{: }2 \times 10", r"b\text{: rate }3"
    expected = {("", a, "1"), (a, b, "3/10"), (a, "", "7/10"), (b, "", "1")}
    assert arrows(diagram(model(text))) == expected


def test_an_ordered_queue_keeps_a_restricted_range_of_positions():
    text = "state x in sequences of 1..2; come: x -> insert(x, 1, 1) at 1; "
    picture = diagram(model(text + "go[i]: x -> remove(x, i) at 3 for i in 2..len(x)"))
    assert "x_i" in row(picture)
    assert any(r"\mathbf{1}" in tex and "2" in tex for *_, tex in arrows(picture))


def test_discrete_time_is_not_called_rates():
    assert "probabilities" in diagram(load(MODELS / "matrices" / "named-steps.csv")).caption


def test_a_refutation_marks_its_state_at_its_own_sizes():
    example = Counterexample("balance", {"c": number(2)}, {"n": 1000})
    picture = diagram(load("mmc"), counterexample=example)
    assert [node.tex for node in picture.nodes if node.marked] == ["1000"]
    assert "$c = 2$" in picture.caption


def test_a_refutation_marks_its_loop():
    loop = tuple({"n1": a, "n2": b} for a, b in ((0, 0), (1, 0), (0, 1)))
    picture = diagram(load("tandem"), counterexample=Counterexample("loop", {}, loop=loop))
    assert {tex for *_, tex in arrows(picture, marked=True)} == {r"\lambda", r"\mu_1", r"\mu_2"}


def test_a_fault_gives_no_picture_and_no_exception(caplog):
    assert diagram(load("mm1"), counterexample=Counterexample("balance", {}, {"m": 0})) is None
    assert caplog.records
    caplog.clear()


def test_labels_touch_nothing(catalogue):
    for name, picture in catalogue.items():
        boxes = [x.label.box for x in picture.arrows] + [x.box for x in picture.nodes if x.tex]
        ink = [point for arrow in picture.arrows for point in trace(arrow.curve)]
        assert not any(a.meets(b, -0.5) for a, b in combinations(boxes, 2)), name
        assert all(box.distance(point) > -0.5 for box in boxes for point in ink), name


def test_svg_is_well_formed_and_shows_no_latex(catalogue):
    for name, picture in catalogue.items():
        text = "".join(ElementTree.fromstring(to_svg(picture)).itertext())
        assert text.strip() and not {*"\\{}"} & {*text}, name


def test_tikz_fits_fifteen_centimetres(catalogue, typeset):
    body = "".join(f"\\noindent{to_tikz(x)}\n\n{x.caption}\n\n" for x in catalogue.values())
    document = typeset(
        r"\documentclass[11pt]{article}\usepackage{amsmath, amssymb, tikz}"
        r"\usetikzlibrary{arrows.meta}\setlength{\textwidth}{15cm}\sloppy"
        rf"\begin{{document}}{body}\end{{document}}"
    )
    assert "Overfull" not in document.log


def test_multiples_of_one_rate_are_collected_on_an_arrow():
    labels = {label for _, _, label in arrows(diagram(load("lost-patience")))}
    assert {r"\mu", r"2 \mu", r"n \mu"} <= labels
    assert not [x for x in labels if x.count(r"\mu") > 1]


def test_a_network_with_classes_shows_who_takes_each_route():
    picture = diagram(
        model(
            "class new, old; node mill: ps at 9; node test: fifo(2) at 4; arrive mill[new] at 1; "
            "route mill -> test; route test[new] -> mill[old] with 1/3"
        )
    )
    words = {tuple(re.sub(r"\\(mathrm|text)|[{}]", "", x) for x in y) for y in arrows(picture)}
    mill, test = "mill: PS", r"test: 2 \times FIFO"
    assert words == {
        ("", mill, "new: 1"),
        (mill, test, "new: 1; old: 1"),
        (test, mill, r"new \to old: 1/3"),
        (test, "", "new: 2/3; old: 1"),
    }


def test_the_legs_of_a_fixed_route_are_numbered():
    text = "node a: ps at 5; node b: lifo at 4; route r: a -> b -> a; arrive r at 1"
    legs = {(x[:1], y[:1], label) for x, y, label in arrows(diagram(model(text))) if x}
    assert legs == {("a", "b", r"r\,(1)"), ("b", "a", r"r\,(2)"), ("a", "", r"r\,(3)")}
