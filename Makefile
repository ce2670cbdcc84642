PYTHON ?= python3
PYTEST = .venv/bin/pytest -n auto --dist worksteal

.PHONY: demo test test-all lint

demo: .venv-demo/installed
	.venv-demo/bin/devs run models/traffic_light.py --until 300 --trace --report output/light.html
	.venv-demo/bin/python -m experiments.workflow --runs 1000

test: .venv/installed
	$(PYTEST) -m "not slow"

# `make test test-all` runs each test once.
test-all: test
	$(PYTEST) -m slow

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports --no-cache

.venv-demo/installed: setup.cfg
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --editable .
	touch $@

.venv/installed: setup.cfg
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --editable '.[test,lint]'
	touch $@
