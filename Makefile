PYTHON ?= python3
BIN := .venv/bin

.PHONY: app notebook course docs test test-minimums lint validate bench

app: .venv/installed .venv/kernels
	$(BIN)/truncstats serve $(ARGS)

notebook: .venv/installed-notebook .venv/kernels
	$(BIN)/jupyter lab notebooks $(ARGS)

course: .venv/installed-notebook .venv/kernels
	$(BIN)/python notebooks/refresh.py $(ARGS)

docs: .venv/installed-docs
	$(BIN)/python docs/site/build.py

# Two workers fill the cores, and idle BLAS threads would spin on them. Many tests start a
# Python of their own, whose imports take ten times as long if no bytecode may be kept.
test: .venv/installed-dev .venv/kernels
	PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 \
		$(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

# The stored pickles were written by a newer pandas, which an older one cannot open.
test-minimums: .cache/minimums/installed
	rm -rf .cache/minimums/kernels
	OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR=.cache/minimums/kernels .cache/minimums/bin/pytest \
		-m 'not browser' --ignore tests/test_released_pickles.py $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

validate: .venv/installed .venv/kernels
	$(BIN)/python -m benchmarks.validation $(ARGS)

bench: .venv/installed-dev .venv/kernels .cache/peers/installed
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.browser --write
	$(BIN)/python -m benchmarks.serving
	$(BIN)/python -m benchmarks.notebook
	$(BIN)/python -m benchmarks.files
	$(BIN)/python -m benchmarks.double timings
	$(BIN)/python -m benchmarks.adjusted timings

# The peers pin other versions of pandas, so they get an environment of their own.
.cache/peers/installed:
	$(PYTHON) -m venv .cache/peers
	.cache/peers/bin/python -m pip install lifelines statsmodels scikit-survival
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "truncstats needs Python 3.11 or later. Name one: make PYTHON=python3.12 $(MAKECMDGOALS)")'
	$(PYTHON) -m venv .venv

# Numba's cache misses a change to a kernel that is called from another file.
.venv/kernels: $(shell grep -rl '^@.*kernel' truncstats --include='*.py') | $(BIN)/python
	find truncstats -name '*.nb[ci]' -delete
	touch $@

# The data files are copied at install time, so a change to them installs again.
SOURCES := pyproject.toml $(wildcard datasets/*.csv)

.venv/installed: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/installed-notebook: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[formats,notebook]'
	touch $@ .venv/installed

.venv/installed-docs: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --editable '.[docs]'
	touch $@ .venv/installed

.venv/installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --no-compile --editable '.[dev]'
	touch $@ .venv/installed

# Every "name>=version" of pyproject.toml, installed at exactly that version.
.cache/minimums/installed: $(SOURCES)
	$(PYTHON) -m venv --clear .cache/minimums
	sed '/^.build-system/,/^$$/d' pyproject.toml | grep -oE '[a-z][a-z-]*>=[0-9.]+' \
		| sed 's/>=/==/' > .cache/minimums/pins.txt
	.cache/minimums/bin/python -m pip install --no-compile --editable '.[dev]' \
		--constraint .cache/minimums/pins.txt
	touch $@
