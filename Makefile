# Each target creates .venv and installs what it needs. Pass arguments as: make run ARGS="scan sim"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench clean

run: .venv/.product
	@$(BIN)/sfft-sdr $(ARGS)

test: .venv/.extra-dev
	$(BIN)/pytest $(ARGS)

lint: .venv/.extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.extra-bench
	$(BIN)/sfft-sdr bench live $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "sfft-sdr needs Python 3.11 or later: name one, as in make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e .
	@touch $@

.venv/.extra-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check -e '.[$*]'
	@touch $@ .venv/.product
