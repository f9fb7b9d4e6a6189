# Each target makes .venv if it is missing. PYTHON must be 3.11 or later.
# ARGS goes to the command, as in: make demo ARGS="--no-browser --port 8000"

PYTHON ?= python3
# Test processes. Each starts servers of its own.
JOBS ?= 2
BIN := .venv/bin

.PHONY: demo check test lint

demo: .venv/installed-demo
	$(BIN)/stream-lf demo $(ARGS)

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python -m pytest -q -n $(JOBS) -m "not (services or browser or slow)" $(ARGS)

test: .venv/installed-dev
	$(BIN)/python -m pytest -n $(JOBS) --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict stream_lf consumers

.venv/installed-%: pyproject.toml | $(BIN)/pip
	@echo "Installing stream-lf and its dependencies into .venv. This takes a minute or two."
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "stream-lf needs Python 3.11 or later: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 2; }
	$(PYTHON) -m venv .venv
