# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

# Modules are compiled as they are first used, which is far quicker than all of them on install.
PIP = $(BIN)/pip install -q --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint lowest mutants bench clean

demo: $(VENV)/.core
	$(BIN)/morgan-search design examples/drone.m --bandwidth 1 --gain-error 0.1 --delay-error 0.05
	$(BIN)/morgan-search solve examples/heated_tank.m --stable

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict morgan_search strategies

lowest: | $(BIN)/python
	$(PIP) uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python $(VENV)-lowest
	$(BIN)/uv pip install -q --python $(VENV)-lowest --resolution lowest-direct -e '.[test]'
	$(VENV)-lowest/bin/pytest -q -n auto --maxprocesses 4

mutants: $(VENV)/.dev
	$(PIP) -e '.[mutants]'
	$(BIN)/python tests/mutation/run.py $(FILES)

bench: $(VENV)/.core
	$(BIN)/python benchmarks/run.py

clean:
	rm -rf $(VENV) $(VENV)-lowest build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[dev]'
	touch $@
