"""What a book says only once."""

from symq.render.once import Said, marked


def test_a_book_explains_a_tool_once_and_does_not_repeat_a_proof(run, tmp_path):
    assert run("book", "mm1", "mm1k", "mm1-sojourn", "-o", tmp_path / "book.tex").code == 0
    source = (tmp_path / "book.tex").read_text()
    first, second, third = source.split(r"\section{")[1:]
    assert source.count(r"The guess is in \emph{detailed balance}") == 1
    assert r"\label{mm1:detailed}" in first
    assert r"We check \eqref{mm1:detailed}" in second
    assert r"\paragraph{Arrival.}" in second
    assert r"\paragraph{Arrival.}" not in third
    assert r"those of Section~\ref{mm1:title}" in third
    assert "%once" not in source


def test_a_reference_follows_a_passage_inside_a_passage_to_where_it_was_first_said():
    def lesson(name, proof):
        tool = marked(rf"\label{{{name}:tool}}", "tool")
        return marked(tool + proof, proof) + rf"\eqref{{{name}:tool}}"

    said = Said()
    texts = [said.once(lesson(*x), f"{x[0]}:title") for x in ("aP", "bQ", "cQ")]
    assert texts == ["\\label{a:tool}\nP\n\\eqref{a:tool}", "Q\n\\eqref{a:tool}", r"\eqref{a:tool}"]


def test_a_repair_says_whose_model_it_is_about_and_leaves_out_the_working(run, tmp_path):
    assert run("book", "load-for-service-time", "-o", tmp_path / "book.tex").code == 0
    _, repair = (tmp_path / "book.tex").read_text().split("The repair")
    assert "about the model of that section" in repair
    assert r"\frac{1}{\mu - \lambda}" in repair
    assert r"\sum" not in repair
