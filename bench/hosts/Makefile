include ../../scripts/python.mk

.PHONY: compare

test:
	go test .

# HOSTS is the file that measurements.py printed, relative to the repository's root.
compare: .venv/litellm/installed
	@cd ../.. && go run ./bench/hosts -python bench/hosts/.venv/litellm/bin/python -cache bench/hosts/.cache $(FLAGS) $(HOSTS)
