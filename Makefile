# Each target creates .venv and installs what it needs. Pass arguments as: make run ARGS="scan sim"
PYTHON ?= python3
BIN := .venv/bin

BUILD ?= build
CFLAGS ?= -O2
ARM_CC ?= arm-linux-gnueabihf-gcc
GATHER := firmware_notes/gather
GATHER_SOURCES := $(wildcard $(GATHER)/core/*.c $(GATHER)/pluto*.c) \
	$(addprefix $(GATHER)/,lobby.c main.c options.c replay.c serial.c serve.c system.c tcp.c)
GATHER_HEADERS := $(wildcard $(GATHER)/*.h $(GATHER)/core/*.h)
GATHER_FLAGS := -std=c11 -D_DEFAULT_SOURCE -D_FILE_OFFSET_BITS=64 \
	-Wall -Wextra -Wpedantic -Wconversion -Wshadow

.PHONY: run test lint docs bench firmware clean

run: .venv/.product
	@$(BIN)/sfft-sdr $(ARGS)

# Many tests wait for a stand-in or a process, so three workers keep two cores busy.
test: .venv/.extra-dev
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

lint: .venv/.extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@# import-linter reads folders, so drivers/ and gui/ are put where a wheel has them.
	rm -rf $(BUILD)/layers && mkdir -p $(BUILD)/layers
	cp -R sfft_sdr $(BUILD)/layers && cp -R drivers gui $(BUILD)/layers/sfft_sdr
	cd $(BUILD)/layers && $(CURDIR)/$(BIN)/lint-imports --no-cache --config $(CURDIR)/pyproject.toml

docs: .venv/.extra-docs
	$(BIN)/mkdocs build --site-dir $(BUILD)/site
	@echo "The manual is in $(BUILD)/site/index.html"

bench: .venv/.extra-bench
	$(BIN)/sfft-sdr bench live
	$(BIN)/sfft-sdr bench commands
	$(BIN)/sfft-sdr bench speed

firmware: $(BUILD)/sfft-gather $(BUILD)/sfft-gather-armhf

$(BUILD)/sfft-gather: $(GATHER_SOURCES) $(GATHER_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(GATHER_FLAGS) $(CFLAGS) -o $@ $(GATHER_SOURCES)

# Static, because the C library differs between the Pluto's firmware versions.
$(BUILD)/sfft-gather-armhf: $(GATHER_SOURCES) $(GATHER_HEADERS)
	@command -v $(ARM_CC) >/dev/null || \
		{ echo "$(ARM_CC) is missing: install gcc-arm-linux-gnueabihf and libc6-dev-armhf-cross" >&2; exit 1; }
	@mkdir -p $(@D)
	$(ARM_CC) $(GATHER_FLAGS) $(CFLAGS) -mcpu=cortex-a9 -mfpu=neon -static -s -o $@ $(GATHER_SOURCES)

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
