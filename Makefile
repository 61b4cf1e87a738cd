BUF := go tool -modfile=tools/buf/go.mod buf
GOLANGCI := go tool -modfile=tools/lint/go.mod golangci-lint
# The race detector would otherwise sleep for a second as each package ends. Tests across processes
# mostly wait, so more of them run at once than there are cores.
GO_TEST := GORACE=atexit_sleep_ms=0 go test -race -parallel 6 -timeout 30m

# Folders that are not Go. Each has a Makefile that installs what it needs inside the folder.
CLIENTS := clients/python clients/typescript
QUICK_SUITES := clients/typescript bench/datasets
SLOW_SUITES := test/envoy test/embedders test/model bench/peers
LINTED := clients/python bench/hosts $(QUICK_SUITES) $(SLOW_SUITES) internal/dashboard test/deploy

.PHONY: test test-go test-slow test-all lint compatibility generate

test: test-go
	$(MAKE) -C clients/python test-client
	set -e; for folder in $(QUICK_SUITES); do $(MAKE) -C $$folder test; done

test-go:
	$(GO_TEST) -skip '^TestSlow' ./...

# All that `make test` leaves out: whatever needs a model, a gateway or a data set, or takes long.
test-slow:
	$(GO_TEST) -run '^TestSlow' $$(git grep --untracked -l '^func TestSlow' '*_test.go' | sed 's|^|./|; s|/[^/]*$$||' | sort -u)
	go test -run TestSlowLookingAfterEveryTrial ./pkg/router
	$(MAKE) -C clients/python test-litellm
	set -e; for folder in $(SLOW_SUITES); do $(MAKE) -C $$folder test; done

test-all: test test-slow

lint:
	$(GOLANGCI) run
	$(BUF) lint
	$(BUF) format --diff --exit-code
	set -e; for folder in $(LINTED); do $(MAKE) -C $$folder lint; done

compatibility:
	scripts/check-compatibility

generate:
	$(BUF) generate
	set -e; for folder in $(CLIENTS); do $(MAKE) -C $$folder generate; done
