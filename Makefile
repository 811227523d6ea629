PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: demo test lint rare-diseases clean

demo: .venv/has-product
	@$(BIN)/taxonet demo

test: lint
	$(BIN)/pytest -n 2

lint: .venv/has-test build/typing
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p taxonet

rare-diseases: .venv/has-rare-diseases
	@$(BIN)/python examples/rare-diseases/run.py $(ARGS)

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

# mypy cannot follow setuptools' package-dir, so it gets the same layout as links.
build/typing:
	mkdir -p $@/taxonet
	for package in caching cli node overlay; do ln -s ../../../$$package $@/taxonet/; done
