PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# pip compiles what it installs, but not an editable checkout.
COMPILE := $(BIN)/python -m compileall -q qoreo node_agent orchestrator

.PHONY: run test test-slow lint docs bench soak

run: $(VENV)/.installed
	$(BIN)/qoreo deploy deploy/teleport/network.yaml

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -n 2 -m slow -rs

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/python scripts/reference.py
	$(BIN)/python scripts/network_reference.py

bench: $(VENV)/.installed-dev .venv-simqn/.installed
	$(BIN)/python -m benchmarks --simqn-python .venv-simqn/bin/python

soak: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks.soak

.venv-simqn/.installed:
	$(PYTHON) -m venv .venv-simqn
	.venv-simqn/bin/pip install --quiet qns==0.2.3
	touch $@

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	$(COMPILE)
	touch $@

$(VENV)/.installed-dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev,dask]'
	$(COMPILE)
	touch $(VENV)/.installed $@
