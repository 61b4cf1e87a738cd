include ../../scripts/python.mk

test: .venv/dev/installed
	$(BIN)/pytest -q
