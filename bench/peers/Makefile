PEERS := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 .venv/peers/bin/python peers.py
include ../../scripts/python.mk

.PHONY: compare tune time

test: .venv/dev/installed
	$(BIN)/pytest -q

# Only these install the peers. SETS is a folder that bench/datasets wrote; give it as an absolute path.
compare tune: .venv/peers/installed
	@$(PEERS) $@ $(SETS)/*.jsonl.gz $(FLAGS)

time: .venv/peers/installed
	@$(PEERS) $@ $(FLAGS)
