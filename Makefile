PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-long lint bench

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev,cluster,gis]"
	touch $@

demo: .venv/.installed
	$(BIN)/evcs solve examples/city/study.toml --out results/demo --overwrite

test: .venv/.installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m "not long"

test-long: .venv/.installed
	$(BIN)/python -m pytest -n 2 --dist worksteal -m long

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m benchmarks $(ONLY)
