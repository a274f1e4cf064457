# Needs only Python 3.11 or later, pip and make. uv is fetched into .uv/, and builds .venv/.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed

.PHONY: reproduce test lint lab site bench install

reproduce: $(INSTALLED)
	$(BIN)/scd reproduce

test: lint
	$(BIN)/pytest -n logical

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Jupyter refuses to start as root, which is the only user in many containers, unless told to.
lab: $(INSTALLED)
	PATH="$(CURDIR)/$(BIN):$$PATH" JUPYTER_PREFER_ENV_PATH=1 $(BIN)/jupyter lab \
		notebooks/00_start.ipynb --ServerApp.root_dir=. $(if $(filter 0,$(shell id -u)),--allow-root)

site: $(INSTALLED)
	$(BIN)/scd site

# About half an hour. Run it on an otherwise idle machine.
bench: $(INSTALLED)
	$(BIN)/python benchmarks/solving.py
	$(BIN)/python benchmarks/geography.py
	$(BIN)/python benchmarks/intervals.py
	$(BIN)/python benchmarks/responding.py
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/sweep.py

install: $(INSTALLED)

$(INSTALLED): pyproject.toml uv.lock | .uv/bin/uv
	UV_PROJECT_ENVIRONMENT=.venv .uv/bin/uv sync --frozen --python $(PYTHON)
	touch $@

.uv/bin/uv:
	$(PYTHON) -m pip install --quiet --target .uv "uv>=0.8"
