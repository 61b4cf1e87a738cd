EXAMPLE := ../../examples/envoy

.PHONY: test lint

test: .venv/installed
	.venv/bin/pytest -q

lint: .venv/installed
	.venv/bin/ruff check --config pyproject.toml . $(EXAMPLE)
	.venv/bin/ruff format --check --config pyproject.toml . $(EXAMPLE)
	.venv/bin/mypy --strict $(EXAMPLE)

.venv/installed: requirements.txt
	python3 -m venv .venv
	.venv/bin/pip install --quiet --requirement requirements.txt
	touch $@
