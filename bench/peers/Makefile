BIN := .venv/dev/bin
PEERS := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 .venv/peers/bin/python peers.py

.PHONY: test lint compare tune time

test: .venv/dev/installed
	$(BIN)/pytest -q

lint: .venv/dev/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Only these install the peers. SETS is a folder that bench/datasets wrote; give it as an absolute path.
compare tune: .venv/peers/installed
	@$(PEERS) $@ $(SETS)/*.jsonl.gz $(FLAGS)

time: .venv/peers/installed
	@$(PEERS) $@ $(FLAGS)

.venv/%/installed: requirements-%.txt
	@python3 -m venv --clear $(@D)
	@$(@D)/bin/pip install -q --disable-pip-version-check --no-compile -r $<
	@touch $@
