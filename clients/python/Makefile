SOURCES := . ../../examples/feedback-job
include ../../scripts/python.mk

.PHONY: test-client test-litellm in-litellm generate wheel

test: test-client test-litellm

test-client: wheel
	go test -count=1 ../scenarios -run TestPython -wheel $(CURDIR)/dist/*.whl
	PYTHONPATH=$(CURDIR)/src $(BIN)/pytest -q --ignore tests/litellm_proxy

test-litellm: in-litellm
	.venv/litellm/bin/pytest -q tests/litellm_proxy

in-litellm: wheel .venv/litellm/installed
	.venv/litellm/bin/pip install -q --force-reinstall --no-deps dist/*.whl

generate: .venv/generate/installed
	rm -f src/routerd/v1/*_pb2*
	.venv/generate/bin/python -m grpc_tools.protoc -I ../../proto --python_out=src --pyi_out=src ../../proto/routerd/v1/*.proto
	.venv/generate/bin/python -m grpc_tools.protoc -I ../../proto --grpc_python_out=src routerd/v1/router.proto

wheel: .venv/dev/installed
	rm -rf dist
	$(BIN)/python -m build --wheel . >/dev/null
