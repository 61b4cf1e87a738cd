BIN := .venv/dev/bin

.PHONY: test lint endpoint

test: .venv/dev/installed
	$(BIN)/pytest -q

lint: .venv/dev/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Serves all-MiniLM-L6-v2 at http://127.0.0.1:7420/v1.
endpoint: .venv/dev/installed
	$(BIN)/python minilm.py --port 7420

.venv/%/installed: requirements-%.txt
	python3 -m venv --clear $(@D)
	$(@D)/bin/pip install -q --disable-pip-version-check --no-compile -r $<
	touch $@
