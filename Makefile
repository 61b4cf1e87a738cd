BUF := go tool -modfile=tools/buf/go.mod buf
GOLANGCI := go tool -modfile=tools/lint/go.mod golangci-lint

# Folders that are not Go. Each has a Makefile that installs what it needs inside the folder.
CLIENTS := clients/python clients/typescript
SUITES := $(CLIENTS) test/envoy test/embedders bench/datasets bench/peers

.PHONY: test test-go lint generate

test: test-go
	set -e; for folder in $(SUITES); do $(MAKE) -C $$folder test; done

test-go:
	go test -race -timeout 30m ./...

lint:
	$(GOLANGCI) run
	$(BUF) lint
	$(BUF) format --diff --exit-code
	set -e; for folder in $(SUITES) internal/dashboard; do $(MAKE) -C $$folder lint; done

generate:
	$(BUF) generate
	set -e; for folder in $(CLIENTS); do $(MAKE) -C $$folder generate; done
