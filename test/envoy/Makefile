SOURCES := . ../../examples/envoy ../../bench/gateways
MYPY_ARGS := --strict ../../examples/envoy
include ../../scripts/python.mk

test: .venv/dev/installed
	$(BIN)/pytest -q
