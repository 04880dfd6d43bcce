# Every target sets itself up in .venv, and needs only Python 3.11+, pip and make.

PYTHON ?= python3
MODEL ?= jackson
OUTPUT ?= $(basename $(notdir $(MODEL))).tex

VENV := .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest

.PHONY: demo test test-lowest lint benchmark manual picture clean

# Prove MODEL and write its worked solution.
demo: $(VENV)/installed
	$(BIN)/symq prove "$(MODEL)" -o "$(OUTPUT)"

test: $(VENV)/installed-dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4

# The tests marked `lowest`, with the oldest version of each dependency that pyproject.toml allows.
test-lowest: $(LOWEST)/installed
	$(LOWEST)/bin/python -m pytest -m lowest

lint: $(VENV)/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Time symq, SymPy and Storm. OPTIONS go to the script: make benchmark OPTIONS=--no-peers
benchmark: $(VENV)/installed
	$(BIN)/python benchmarks/run.py $(OPTIONS)

# Write what the examples in the manual now print into its pages.
manual: $(VENV)/installed
	$(BIN)/python tests/support/manual.py

# Two pages of Jackson's theorem side by side, for the README.
picture: $(VENV)/installed
	mkdir -p build
	$(BIN)/symq prove jackson -o build/jackson.pdf
	pdflatex -output-directory=build -jobname=pages -interaction=batchmode \
		'\documentclass{article}\usepackage[paperwidth=36cm, paperheight=27cm, margin=0cm]{geometry}' \
		'\usepackage{graphicx}\setkeys{Gin}{trim=50 45 50 45, clip}\begin{document}\centering' \
		'\includegraphics[page=2]{build/jackson.pdf}\includegraphics[page=3]{build/jackson.pdf}' \
		'\end{document}'
	pdftoppm -png -gray -r 100 -singlefile build/pages.pdf docs/jackson

clean:
	rm -rf $(VENV)

# Debian's Python has no ensurepip, so there the system's pip installs one.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "symq needs Python 3.11+")'
	$(PYTHON) -m venv --without-pip $(VENV)
	$(BIN)/python -m ensurepip --default-pip >/dev/null 2>&1 \
		|| $(PYTHON) -m pip --python $(BIN)/python install --quiet pip

INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable

$(VENV)/installed: pyproject.toml | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/installed-dev: pyproject.toml | $(BIN)/pip
	$(INSTALL) ".[dev]"
	@touch $@ $(VENV)/installed

$(LOWEST)/installed: pyproject.toml .ci/lowest.py | $(BIN)/pip
	$(PYTHON) -m venv --clear --without-pip $(LOWEST)
	$(BIN)/python .ci/lowest.py > $(LOWEST)/versions.txt
	$(BIN)/pip --python $(LOWEST)/bin/python install --quiet --disable-pip-version-check \
		--constraint $(LOWEST)/versions.txt --editable ".[test]"
	@touch $@
