PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: serve test floors kernels lint bench lock

serve: .venv/runtime
	@exec $(BIN)/auglag serve $(ARGS)

# Most tests wait for servers, so three run at once. The kernels compile while the linters run.
test: .venv/test node_modules
	$(MAKE) --no-print-directory -j2 lint kernels
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

# Solves and serves with the oldest version of each dependency that pyproject.toml allows.
FLOORS := .venv/floors
floors: .venv/test
	$(PYTHON) -m venv --clear $(FLOORS)
	$(BIN)/python -m tests.floors > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --disable-pip-version-check -r $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install --quiet --disable-pip-version-check --no-deps -e .
	NUMBA_CACHE_DIR=$(CURDIR)/$(FLOORS)/kernels $(FLOORS)/bin/python -m tests.floors check

kernels: .venv/runtime
	$(BIN)/python -c 'from solver.solve import warm_up; warm_up()'

lint: .venv/test node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/biome ci --error-on-warnings

bench: .venv/bench
	$(BIN)/python -m benchmarks.versus_ipopt $(ARGS)

# Pins the newest versions that pyproject.toml allows. Needs uv.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) -o requirements.lock
	$(LOCK) --all-extras -c requirements.lock -o constraints.lock

node_modules: package-lock.json
	npm ci --ignore-scripts --no-audit --no-fund
	@touch $@

.venv/runtime: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "auglag needs Python 3.11 or newer: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -r requirements.lock
	$(INSTALL) --no-deps -e .
	@touch $@

.venv/test .venv/bench: .venv/%: .venv/runtime constraints.lock
	$(INSTALL) -c constraints.lock -e '.[$*]'
	@touch $@
