PYTHON ?= python3
BIN := .venv/bin
SOURCE := cli api deployments flows experiments tasks reports data_catalog models
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
STUDIES := wecc240 flowshop jobshop factory

.PHONY: demo test test-lowest check bench install

demo: .venv/runnable  ## run four of the bundled studies
	@for study in $(STUDIES); do $(BIN)/wattloom run $$study || exit; echo; done

# The tests start many processes, which should not each compile the source anew.
test: install  ## run the tests
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist loadgroup --no-loadscope-reorder --quiet

test-lowest:  ## run the tests, or those named in ONLY, on the lowest versions that are admitted
	$(PYTHON) -m venv build/lowest
	sed -n '/^dependencies/,/^]/p; /^weather/p' pyproject.toml | grep -o '"[^"]*>=[^",]*' \
		| sed 's/"//; s/\[.*\]//; s/>=/==/' > build/lowest/constraints.txt
	build/lowest/bin/pip install --quiet --disable-pip-version-check --constraint build/lowest/constraints.txt --editable '.[dev]'
	NUMBA_CACHE_DIR=$(CURDIR)/build/lowest/numba build/lowest/bin/pytest --quiet -W ignore::DeprecationWarning $(ONLY)

check: install  ## lint all code, and type-check the source under its installed name
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck && ln -sfn ../.. build/typecheck/wattloom
	cd build/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml $(SOURCE:%=wattloom/%)

bench: install  ## rerun the benchmarks, or those named in ONLY="ingest smps"
	$(INSTALL) '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

install: .venv/installed  ## install Wattloom with the tools that test it

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	touch $@ .venv/runnable

.venv/runnable: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed")'
	$(PYTHON) -m venv .venv
