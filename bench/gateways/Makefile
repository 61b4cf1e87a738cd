# Prints the latency that routerd adds to real Envoy and real LiteLLM: `make -s -C bench/gateways`.
# Each runs in the environment of its own test suite. ROUNDS sets the requests timed for each figure.
ROUNDS ?= 300
ENVOY := ../../test/envoy
LITELLM := ../../clients/python

.PHONY: all header envoy litellm routerd
.NOTPARALLEL:

all: header envoy litellm

header:
	python3 -c 'import compare; print(compare.HEADER)'

envoy: routerd
	$(MAKE) -C $(ENVOY) .venv/dev/installed >&2
	PYTHONPATH=$(ENVOY):../../examples/envoy $(ENVOY)/.venv/dev/bin/python through_envoy.py routerd $(ROUNDS)

litellm: routerd
	$(MAKE) -C $(LITELLM) in-litellm >&2
	PYTHONPATH=$(LITELLM)/tests:$(LITELLM)/tests/litellm_proxy $(LITELLM)/.venv/litellm/bin/python through_litellm.py routerd $(ROUNDS)

routerd:
	go build -o $@ ../../cmd/routerd
