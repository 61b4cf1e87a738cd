include ../../scripts/python.mk

# llama.cpp's server: the one on the PATH, or else conda-forge's.
LLAMA_SERVER ?= $(or $(shell command -v llama-server),$(CURDIR)/.venv/llama/bin/llama-server)

test: .venv/dev/installed $(LLAMA_SERVER)
	LLAMA_SERVER=$(LLAMA_SERVER) $(BIN)/pytest -q -rP

$(CURDIR)/.venv/llama/bin/llama-server:
	@command -v micromamba >/dev/null || { echo "This suite needs llama-server on the PATH, or micromamba to install it." >&2; exit 1; }
	micromamba create -y -q -p $(CURDIR)/.venv/llama -c conda-forge 'llama.cpp=*=cpu*'
