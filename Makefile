PYTHON ?= python3
WORKERS ?= 2
BIN := .venv/bin
READY := .venv/.installed
UV := .venv-uv/bin/uv
# Each worker takes a run of neighbouring tests, so that few costly fixtures are made twice.
PYTEST_ARGS = --numprocesses $(WORKERS) --dist worksteal $(ARGS)

.PHONY: install lock demo fit test test-installs test-lowest test-slurm lint benchmark

install: $(READY)

$(READY): pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[dev]'
	touch $@

$(UV):
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/python -m pip install --quiet uv

# The newest versions that pyproject.toml allows. To move only one: make lock ARGS='--upgrade-package av'
lock: $(UV)
	$(UV) pip compile pyproject.toml --quiet --extra dev --universal --python-version 3.11 --no-annotate \
		--custom-compile-command 'make lock' --output-file requirements.lock $(or $(ARGS),--upgrade)

demo: $(READY)
	@$(BIN)/python -m experiments.demo

fit: $(READY)
	$(BIN)/python experiments/run.py fit --config nmp.yaml

test: $(READY)
	$(BIN)/python -m pytest $(PYTEST_ARGS)

test-installs: $(UV)
	bash .ci/installs '$(abspath $(UV))' $(PYTEST_ARGS)

# The oldest versions that pyproject.toml allows, of which some have no wheels after Python 3.11.
# Without the bounds as constraints, uv would raise one of them to suit a newer indirect dependency.
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python 3.11 .venv-lowest
	sed -nE 's/^ +"([^"[>]+)[^>]*>=([^,"]+).*/\1==\2.*/p' pyproject.toml > .venv-lowest/bounds.txt
	$(UV) pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--constraint .venv-lowest/bounds.txt --editable '.[render]'
	$(UV) pip install --quiet --python .venv-lowest --editable '.[dev]'
	PYTHONDONTWRITEBYTECODE= .venv-lowest/bin/python -m pytest $(PYTEST_ARGS)

test-slurm: $(READY)
	bash experiments/slurm/with_local_cluster.sh $(BIN)/python -m pytest tests/experiments/slurm

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)
