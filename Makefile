PYTHON ?= python3
BIN := .venv/bin
# Where PYTHONDONTWRITEBYTECODE is set, each worker and each command would compile every module again.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 4 --dist loadgroup

.PHONY: demo test test-long test-install lint bench soak

demo: .venv/has-product
	$(BIN)/gasledger demo $(ARGS)

test: .venv/has-test
	$(PYTEST) -m "not long" $(ARGS)

test-long: .venv/has-test
	$(PYTEST) -m long $(ARGS)

test-install:
	PYTHON=$(PYTHON) tests/install/run

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/has-product
	$(BIN)/python -m bench $(ARGS)

soak: .venv/has-test
	$(BIN)/python -m tests.soak $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("gasledger needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/has-product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ .venv/has-product
