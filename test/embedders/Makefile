include ../../scripts/python.mk

.PHONY: endpoint

test: .venv/dev/installed
	$(BIN)/pytest -q

# Serves all-MiniLM-L6-v2 at http://127.0.0.1:7420/v1.
endpoint: .venv/dev/installed
	$(BIN)/python minilm.py --port 7420
