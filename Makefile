PYTHON ?= python3
VENV ?= .venv
CORES ?= all
BIN := $(VENV)/bin
INSTALL := "$(BIN)/python" -m pip install --quiet --disable-pip-version-check --prefer-binary -c constraints.txt

.PHONY: run test lint format wheel-test pins

run: $(VENV)/.installed
	"$(BIN)/fleetrate" run . --cores $(CORES)

test: $(VENV)/.installed-dev
	"$(BIN)/pytest" --numprocesses auto --dist loadfile

lint: $(VENV)/.installed-dev
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/snakefmt" --check Snakefile workflow/rules
	"$(BIN)/snakemake" --lint

format: $(VENV)/.installed-dev
	"$(BIN)/ruff" check --fix-only .
	"$(BIN)/ruff" format .
	"$(BIN)/snakefmt" Snakefile workflow/rules

wheel-test: $(VENV)/.installed
	bash tests/installed.sh "$(BIN)/python"

# Needs uv. Add UPGRADE=--upgrade to move to the newest versions.
pins:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-annotate --quiet \
		--custom-compile-command "make pins" --output-file constraints.txt $(UPGRADE)

$(VENV)/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=...")'
	$(PYTHON) -m venv "$(VENV)"
	$(INSTALL) --editable .
	touch "$@"

$(VENV)/.installed-dev: $(VENV)/.installed
	$(INSTALL) --editable ".[dev,cmdstan,slurm]"
	touch "$@"
