# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
PYTEST_ARGS ?= -n 2 --dist loadfile

BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test coverage coverage-compiled coverage-uncompiled kafka lint dev

demo: $(VENV)/.runtime
	$(BIN)/motifstream demo

test: dev
	$(BIN)/python -m compileall -q kernels service
	$(BIN)/python -m pytest $(PYTEST_ARGS)

# Lines, from the quicker tests that need no broker. Child processes are not measured.
coverage: coverage-compiled coverage-uncompiled
	$(BIN)/coverage combine --quiet --keep
	$(BIN)/coverage report --include='kernels/*'
	$(BIN)/coverage report --include='service/*'

# A jitted line is seen only when it runs as plain Python.
coverage-uncompiled: export NUMBA_DISABLE_JIT = 1
coverage-compiled coverage-uncompiled: coverage-%: dev
	$(BIN)/coverage run --data-file=.cache/coverage/lines.$* -m pytest -q -m 'not broker' @tests/support/coverage/$*.txt

kafka: dev
	$(BIN)/python -m tests.support.kafka

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dev: $(VENV)/.dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("motifstream needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing motifstream into $(VENV)"
	$(INSTALL) -e .
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing motifstream and its development tools into $(VENV)"
	$(INSTALL) -e '.[dev]'
	@touch $@ $(VENV)/.runtime

# The Prometheus Operator wants the rules inside an object of its own.
deploy/kubernetes/operator/rules.yaml: deploy/prometheus/rules.yml
	{ echo '# Made from $< by: make $@'; \
	  printf 'apiVersion: monitoring.coreos.com/v1\nkind: PrometheusRule\nmetadata:\n  name: motifstream\nspec:\n'; \
	  sed 's/^./  &/' $<; } > $@
