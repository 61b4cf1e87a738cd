PEERS := cd ../.. && OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 bench/peers/.venv/peers/bin/python bench/peers/peers.py
include ../../scripts/python.mk

.PHONY: compare tune time

test: .venv/dev/installed
	$(BIN)/pytest -q

# Only these install the peers. SETS is a folder that bench/datasets wrote.
# Paths in SETS and FLAGS are relative to the repository's root.
compare tune: .venv/peers/installed
	@$(PEERS) $@ $(SETS)/*.jsonl.gz $(FLAGS)

time: .venv/peers/installed
	@$(PEERS) $@ $(FLAGS)
