BIN := .venv/dev/bin

.PHONY: test lint

test: .venv/dev/installed
	$(BIN)/pytest -q

lint: .venv/dev/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/%/installed: requirements-%.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install -q --disable-pip-version-check --no-compile -r $<
	touch $@
