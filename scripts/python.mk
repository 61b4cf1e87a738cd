# The rules that every Python folder's Makefile shares. requirements-NAME.txt is installed into .venv/NAME.
# A folder may set SOURCES, which ruff checks, and MYPY_ARGS.
BIN := .venv/dev/bin
SOURCES ?= .

.DEFAULT_GOAL := test
.PHONY: test lint

lint: .venv/dev/installed
	$(BIN)/ruff check --config pyproject.toml $(SOURCES)
	$(BIN)/ruff format --check --config pyproject.toml $(SOURCES)
	$(BIN)/mypy $(MYPY_ARGS)

.venv/%/installed: requirements-%.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install -q --disable-pip-version-check --no-compile -r $<
	touch $@
