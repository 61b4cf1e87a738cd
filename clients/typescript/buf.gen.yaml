# Paths are from the root of the repository.
version: v2
clean: true
inputs:
  - directory: proto
    paths: [proto/routerd/v1/route.proto, proto/routerd/v1/answer.proto]
plugins:
  - local: clients/typescript/node_modules/.bin/protoc-gen-es
    out: clients/typescript/src/gen
    include_imports: true
    opt: [target=ts, import_extension=js]
