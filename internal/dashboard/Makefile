# The dashboard's tests are Go tests. This file lints its scripts.
.PHONY: lint

lint: node_modules
	npx eslint .

node_modules: package.json package-lock.json
	npm ci --no-audit --no-fund
	touch $@
