"""Matrices in CSV files."""

from dataclasses import replace

import pytest
from paths import MODELS

from symq.errors import ModelError
from symq.model.spelling import text
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.readers.tables import read_table

MATRICES = MODELS / "matrices"
NAMED = ",rain,fair,sun\nrain,0.5,0.25,0.25\nfair,0.5,0,0.5\nsun,0.125,0.375,0.5\n"


def jumps(model):
    return " ".join(f"{'>'.join(map(text, x.indices))}:{text(x.rate)}" for x in model.transitions)


@pytest.mark.parametrize(
    ("name", "discrete", "expected"),
    [
        (
            "named-steps",
            True,
            "rain>rain:1/2 rain>fair:1/4 rain>sun:1/4 fair>rain:1/2 fair>sun:1/2 "
            "sun>rain:1/4 sun>fair:1/4 sun>sun:1/2",
        ),
        ("decimal-generator", False, "1>2:1/10 1>3:1/5 2>1:7/10 2>3:1/10 3>1:3/10 3>2:3/5"),
        ("symbolic-generator", False, "idle>busy:lambda busy>idle:mu busy>down:f down>idle:r"),
        (
            "two-closed-classes",
            True,
            "1>1:1/2 1>2:1/2 2>1:1/2 2>2:1/2 3>3:1/4 3>4:3/4 4>3:1/5 4>4:4/5",
        ),
    ],
)
def test_the_sample_matrices(name, discrete, expected):
    model = load(MATRICES / f"{name}.csv")
    assert (model.discrete, jumps(model)) == (discrete, expected)
    assert read_model(model_text(model)) == model


def test_nothing_is_rescaled_or_transposed_unasked():
    with pytest.raises(ModelError, match="row 1 sums to 2/3"):
        load(MATRICES / "short-row.csv")
    with pytest.raises(ModelError, match=r"every column sums to 1\n.*`transposed`"):
        load(path := MATRICES / "columns-sum-to-one.csv")
    model = read_table("transposed\n" + path.read_text())
    assert jumps(model) == "1>1:1/2 1>3:1/2 2>1:1/4 2>2:3/4 3>1:1/4 3>2:3/4"


def each_line(form):
    return "".join(form.format(line, *line.split(",")) + "\n" for line in NAMED.splitlines())


@pytest.mark.parametrize(
    "written",
    [
        NAMED.replace(",", ";").replace(".", ","),
        NAMED.replace(",", "\t").replace(".", ","),
        NAMED.replace(",", "\t"),
        NAMED.replace(",", "  "),
        NAMED.replace(",", "\xa0,\t"),
        NAMED.replace("\n", "\r\n,,,\r\n\r\n"),
        NAMED.replace("0.25", "25%").replace("0.5", "50 %").replace("0.125", "12.5%"),
        NAMED.replace("0.25", "=1/4").replace("0.5", "5E-1").replace(",0,", ",,"),
        NAMED.replace(",rain,fair,sun", "from/to,RAIN,Fair,Sun"),
        NAMED.removeprefix(","),
        "Weather\n\n" + NAMED,
        "Weather, by day,,\n" + NAMED,
        "sep=,\n# exported today\n" + NAMED + "Source: the almanac\n",
        NAMED + "Total,1.125,0.625,1.25",
        each_line("{0},1").replace("sun,1", "sun,Sum"),
        each_line("{0},checked"),
        each_line("{0},"),
        each_line("{4},{3},{2},{1}"),
        each_line("{2},{3},{4}"),
        each_line('"{1}","{2}","{3}","{4}"'),
        each_line("| {1} | {2} | {3} | {4} |").replace("\n", "\n|--|--|--|--|\n", 1),
        NAMED.partition("\n")[2],
    ],
    ids=lambda written: "",
)
def test_a_matrix_means_the_same_however_it_is_laid_out(written):
    assert replace(read_table(written), title=()) == replace(read_table(NAMED), title=())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_endings(encoding, tmp_path):
    written = "Météo\n" + NAMED.replace("sun", "été")
    (path := tmp_path / "WEATHER.CSV").write_bytes(written.encode(encoding))
    assert (load(path).title, load(path).variables[0].names[-1]) == (("Météo",), "été")


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (",0,1\n0,0,1\n1,1,0", "0>1:1 1>0:1"),
        ("0,1\n-2,2\n3,-3", "0>1:2 1>0:3"),
        (",1\n1,", "1>2:1 2>1:1"),
        ("[[0, 1],\n [1, 0]]", "1>2:1 2>1:1"),
        ("−2λ,2λ\nμ,−μ", "1>2:2 * lambda 2>1:mu"),
        ("-1,250;1,250\n2;-2", "1>2:5/4 2>1:2"),
        ("-1.000,5;1.000,5\n2;-2", "1>2:2001/2 2>1:2"),
        (",d,c,b,a\na,,,1,\nb,,1,,\nc,1,,,\nd,1,,,", "a>b:1 b>c:1 c>d:1 d>d:1"),
        (',"(0,0)",a b\n"(0,0)",0,1\na b,1,0', '"(0,0)">"a b":1 "a b">"(0,0)":1'),
    ],
)
def test_names_are_told_from_entries(written, expected):
    assert jumps(read_table(written)) == expected


def test_symbolic_probabilities_are_assumed_to_be_probabilities():
    model = read_table("1-p,p\n1-q,q")
    assert [text(x.condition) for x in model.assumptions] == ["1 - p >= 0", "1 - q > 0"]


@pytest.mark.parametrize(
    ("written", "place", "message"),
    [
        ("", "1:1", "no matrix"),
        ("0,0\n0,0", "1:1", "nothing ever happens"),
        ("1,0,0\n0,1\n0,0,1", "2:1", "2 cells, and others have 3"),
        ("0,1,0\n0,0,1", "1:1", "2 rows and 3 columns"),
        ("0,1\n1,0\n0.5,0.5", "1:1", "as names, or as one row too many"),
        ("1.5,-0.5\n1,0", "1:5", "from `1` to `2` is negative"),
        ("-1,1\n0,1", "2:1", "row 2 sums to 1, not to 0"),
        ("0.33,0.66\n0,1", "1:1", "write 1/3"),
        ("50,50\n25,75", "1:1", "25%"),
        ("p,q\nq,p", "1:1", r"sums to p \+ q"),
        ("0,1\n1,NaN", "2:3", "not a number"),
        ("0,1\n#DIV/0!,1", "2:1", "not a number"),
        ("-1,1\n-,-", "2:1", "write 0"),
        ("1/2,01-Feb\n1,0", "1:5", "a date"),
        ("(2),2\n1,-1", "1:1", "negative number"),
        ("1,0\n1/0,1", "2:1", "divides by 0"),
        ("0,1\n1/2p,1", "2:1", r"1/\(2 \* p\)"),
        ("0,1\n9^9^9^9,1", "2:1", "too large"),
        ('"-1,250","1,250"\n1,-1', "1:2", "write 1250 or 1.250"),
        ("-1.250;1.250\n0,5;-0,5", "1:1", "write 1250 or 1,250"),
        (",a,c\na,1,0\nb,0,1", "3:1", "the row `b` has no column"),
        (",a,b,c\na,1,0,0\nb,0,1,0", "1:6", "the column `c` has no row"),
        ("a,a\n0,1\n1,0", "3:1", "two states are called `a`"),
        ("1/(10^3000 + 1),1/(10^3000 + 3)\n0,1", "1:1", "too large"),
        ((",".join(f"1/(a + b{k})" for k in range(20)) + "\n") * 20, "1:1", "row 1 sums to"),
        ("0," * 2000 + "1", "1:1", "more than 1,000 states"),
    ],
    ids=lambda x: x[:20],
)
def test_a_faulty_matrix_is_refused_at_its_cell(written, place, message):
    with pytest.raises(ModelError, match=message) as caught:
        read_table(written, "q.csv")
    assert str(caught.value.place) == f"q.csv:{place}"
