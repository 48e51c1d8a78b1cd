PYTHON ?= $(shell command -v python3.11 || echo python3)
BIN := .venv/bin
LOWEST := .venv-lowest
NEWEST := .venv-newest
TESTS := pytest -q -n 2 --dist worksteal

# The tests start hundreds of processes, and without cached bytecode each compiles all that it imports.
unexport PYTHONDONTWRITEBYTECODE
# Beside another test, the idle threads of BLAS would only spin.
test test-slow coverage lowest newest bench-quick: export OPENBLAS_NUM_THREADS = 1

.PHONY: demo test test-slow test-slurm coverage docs lint hooks lowest newest bench bench-quick

demo: .venv/.installed
	$(BIN)/maintopt solve configs/selective/lust-28-series.yaml
	$(BIN)/maintopt run configs/campaigns/demo.yaml --out results/demo
	$(BIN)/maintopt report results/demo

test: .venv/.installed-test
	$(BIN)/$(TESTS) -m "not slow and not slurm"

test-slow: .venv/.installed-test
	$(BIN)/$(TESTS) -m slow

test-slurm: .venv/.installed-test
	$(BIN)/pytest -q -m slurm

# The quick tests' branch coverage: of each file, and then of each package.
coverage: .venv/.installed-dev
	rm -rf .coverage_cache
	$(BIN)/coverage run -m $(TESTS) -m "not slow and not slurm" $(ARGS); status=$$?; \
	$(BIN)/coverage combine --quiet && $(BIN)/coverage report && \
	for package in framework/maintopt/[a-z]*/ plugins/maintopt_plugins/[a-z]*/; do \
		echo "$$($(BIN)/coverage report --format=total --include="$$package*") % $$package"; \
	done; exit $$status

docs: .venv/.installed-docs
	$(BIN)/mkdocs build

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

hooks: .venv/.installed-dev
	$(BIN)/pre-commit install

# The README's commands, `schema` and `tune`, on the lowest versions that pyproject.toml allows.
lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/$(TESTS) \
		tests/authoring/test_tutorials.py::test_the_readmes_commands_run \
		tests/authoring/test_schema.py tests/campaign/test_tune.py

bench: .venv/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

bench-quick: .venv/.installed-bench
	$(BIN)/python -m benchmarks --quick $(ARGS)

# The quick tests on the newest Python that this machine has.
newest: $(NEWEST)/.installed
	@if [ -x $(NEWEST)/bin/pytest ]; then \
		$(NEWEST)/bin/python --version && $(NEWEST)/bin/$(TESTS) -m "not slow and not slurm"; \
	else echo "This machine has no Python that is newer than $(PYTHON), so no other is tried."; fi

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[$*]'
	@touch $@ .venv/.installed $(INCLUDED)

# The extra `dev` includes `docs` and `test`.
.venv/.installed-dev: INCLUDED := .venv/.installed-docs .venv/.installed-test

$(LOWEST)/.installed: pyproject.toml .ci/lowest_pins.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest_pins.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt \
		-e '.[dask,pymoo,tune]' hypothesis jsonschema pytest pytest-xdist
	@touch $@

$(NEWEST)/.installed: pyproject.toml .ci/newest_python.py
	rm -rf $(NEWEST) && mkdir $(NEWEST)
	python=$$($(PYTHON) .ci/newest_python.py) && if [ -n "$$python" ]; then \
		"$$python" -m venv $(NEWEST) && $(NEWEST)/bin/pip install --quiet --no-compile -e '.[test]'; fi
	@touch $@
