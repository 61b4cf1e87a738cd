# Checks the files in deploy/ with their platforms' own rules. deploy_test.go runs the configuration.
DEPLOY := ../../deploy
# The oldest that the manifest claims to support, and a current one.
KUBERNETES_VERSIONS := 1.29 1.37

.PHONY: lint kubernetes systemd

lint: kubernetes systemd

kubernetes: .venv/installed
	set -e; for version in $(KUBERNETES_VERSIONS); do \
		.venv/bin/kubernetes-validate --strict -k $$version $(DEPLOY)/kubernetes.yaml; done

# The unit's program must exist, so a copy of the unit names one that does.
systemd:
ifeq ($(CI)$(shell command -v systemd-analyze),)
	@echo "Skipping the systemd unit: systemd-analyze is not installed."
else
	set -e; scratch=$$(mktemp -d); trap 'rm -rf "$$scratch"' EXIT; \
		sed 's|/usr/local/bin/routerd|/bin/true|' $(DEPLOY)/routerd.service >"$$scratch/routerd.service"; \
		systemd-analyze verify --recursive-errors=no "$$scratch/routerd.service"
endif

.venv/installed: requirements.txt
	python3 -m venv --clear .venv
	.venv/bin/pip install -q --disable-pip-version-check --no-compile -r $<
	touch $@
