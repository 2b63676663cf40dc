PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: install fit test test-slurm lint benchmark

install: $(READY)

$(READY): pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

fit: $(READY)
	$(BIN)/python experiments/run.py fit --config nmp.yaml

test: $(READY)
	$(BIN)/python -m pytest

test-slurm: $(READY)
	bash experiments/slurm/with_local_cluster.sh $(BIN)/python -m pytest tests/experiments/slurm

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)
