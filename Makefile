# PYTHON must be 3.11, 3.12 or 3.13. durable-rules is built from source, so it needs a C compiler.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: install demo test quick lint

install: .venv/installed

# durable-rules calls a function that Python 3.13 has removed; the flag names its successor.
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	CPPFLAGS="$(CPPFLAGS) -DPyEval_CallObject=PyObject_CallObject" \
		$(BIN)/python -m pip install --quiet --disable-pip-version-check \
		--constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q sunwarden
	touch $@

demo: install
	$(BIN)/sunwarden demo $(ARGS)

test: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

# Without the tests that start servers and farms, or that run for years.
quick: install
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile -m 'not slow' $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
