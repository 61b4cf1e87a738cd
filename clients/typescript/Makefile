.PHONY: test lint generate tarball

test: tarball
	go test -count=1 ../scenarios -run TestTypeScript -tarball $(CURDIR)/routerd-*.tgz
	node --test test/*.test.js

lint: node_modules/.package-lock.json
	npx tsc --noEmit
	npx eslint .
	npx prettier --check src/*.ts test *.js

generate: node_modules/.package-lock.json
	cd ../.. && go tool -modfile=tools/buf/go.mod buf generate --template clients/typescript/buf.gen.yaml

tarball: node_modules/.package-lock.json
	rm -rf dist routerd-*.tgz
	npm pack --loglevel=error

node_modules/.package-lock.json: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
