PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt
WITH_TESTS := PYTHONPATH=tests $(BIN)/python
FUZZ_SECONDS ?= 600
SOAK_MINUTES ?= 20

.PHONY: demo test lint rare-diseases test-faults test-lifetimes soak fuzz bench openapi clean
.PRECIOUS: .venv/has-%

demo: .venv/has-product
	@$(BIN)/taxonet demo

# Compiled first, since the tests start many processes and Python may be told to keep no bytecode.
# Three workers keep two cores busy, since many tests wait for other processes.
test: lint
	$(BIN)/python -m compileall -q caching cli node overlay
	$(BIN)/pytest -n 3

lint: .venv/has-test build/typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p taxonet
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

rare-diseases: .venv/has-rare-diseases
	@$(BIN)/python examples/rare-diseases/run.py $(ARGS)

# Needs root, iproute2 and nftables.
test-faults: .venv/has-test
	$(WITH_TESTS) -m support.schedules 10000
	$(BIN)/pytest -s tests/faults/test_real_faults.py tests/faults/test_firewalls.py

test-lifetimes: .venv/has-test
	$(WITH_TESTS) -m support.lifetimes 5000
	$(WITH_TESTS) -m faults.churn 300

soak: .venv/has-test
	$(WITH_TESTS) -m faults.soak $(SOAK_MINUTES)

fuzz: fuzz-wire fuzz-query fuzz-rule fuzz-obo fuzz-http

fuzz-http: .venv/has-test
	$(WITH_TESTS) -m fuzz.listener $(FUZZ_SECONDS)

fuzz-%: .venv/has-fuzz
	$(WITH_TESTS) -m fuzz.run $* -max_total_time=$(FUZZ_SECONDS)

bench: .venv/has-bench
	$(WITH_TESTS) benchmarks/run.py $(ARGS)

openapi: .venv/has-product
	$(BIN)/python -m taxonet.cli.api.openapi > docs/openapi.json

clean:
	rm -rf .venv build *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --editable '.[$*]'
	@touch $@

# mypy and import-linter cannot follow setuptools' package-dir, so they get the same layout as links.
build/typing:
	mkdir -p $@/taxonet
	for package in caching cli node overlay; do ln -s ../../../$$package $@/taxonet/; done
