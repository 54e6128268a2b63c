PYTHON ?= python3
BIN := .venv/bin
SOURCE := cli api deployments flows tasks reports data_catalog models
STUDIES := wecc240 flowshop jobshop factory

.PHONY: demo test check bench install

demo: install  ## run the four bundled studies
	@for study in $(STUDIES); do $(BIN)/wattloom run $$study || exit; echo; done

test: install  ## run the tests
	$(BIN)/pytest --numprocesses 2 --dist loadgroup --quiet

check: install  ## lint all code, and type-check the source under its installed name
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p build/typecheck && ln -sfn ../.. build/typecheck/wattloom
	cd build/typecheck && ../../$(BIN)/mypy --config-file ../../pyproject.toml $(SOURCE:%=wattloom/%)

bench: install  ## rerun the benchmarks, or those named in ONLY="ingest smps"
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@
