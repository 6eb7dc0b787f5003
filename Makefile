PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
SOURCE := ocppctl commands tui

# The tests start hundreds of processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test collect lint style layers types types-windows format bench docs screenshot windows test-windows clean

demo: $(VENV)/.product
	@$(BIN)/ocppctl demo $(ARGS)

# The tests often wait for a timer or another process, so there are more workers than cores.
test: $(VENV)/.tools
	$(BIN)/pytest -q -n 6 --dist worksteal $(ARGS)

# This compiles the tests once. On a clean checkout, each of the workers above would do it.
collect: $(VENV)/.tools
	$(BIN)/pytest --collect-only -qqq

lint: style layers types types-windows

style: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

layers: $(VENV)/.tools
	$(BIN)/lint-imports

types: $(VENV)/.tools
	$(BIN)/mypy --strict $(SOURCE) tests/windows/build.py

types-windows: $(VENV)/.tools
	$(BIN)/mypy --strict --platform win32 --cache-dir .mypy_cache/win32 $(SOURCE)

format: $(VENV)/.tools
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

bench: $(VENV)/.tools
	$(BIN)/python -m tests.benchmarks $(ARGS)

docs: $(VENV)/.tools
	$(BIN)/python -m tests.support.reference

screenshot: $(VENV)/.tools
	$(BIN)/python -m tests.tui.screenshot

windows: $(VENV)/.tools
	@$(BIN)/python -m tests.windows.build "$(EMBED)"

test-windows: $(VENV)/.tools
	WINDOWS_ZIP="$(ZIP)" $(BIN)/pytest -v tests/windows/under_wine.py $(ARGS)

clean:
	rm -rf $(VENV) build dist *.egg-info .import_linter_cache .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	@echo "Making a Python environment in $(VENV) ..."
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	@echo "Installing ocppctl and its libraries. This needs the internet once, and takes a minute or two."
	$(BIN)/python -m pip install --disable-pip-version-check -e .
	@touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e '.[dev]'
	@touch $@ $(VENV)/.product
