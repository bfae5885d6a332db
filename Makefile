# make run, test, bench or lint. The first of them sets up .venv from the pinned requirements.

PYTHON ?= python3
VENV ?= .venv
python := $(VENV)/bin/python
install := $(python) -m pip install --quiet --disable-pip-version-check

.PHONY: run test bench lint pins

run: $(VENV)/.runs
	$(python) -m epilexis serve $(ARGS)

# The kernels are compiled first, or each process of the tests would compile them for itself.
# In the order of collection the slow browser files start first, and no process ends long alone.
test: $(VENV)/.develops
	$(python) -m components.hosting.warmup
	OPENBLAS_NUM_THREADS=1 $(python) -m pytest -n auto --maxprocesses=4 \
		--dist=loadfile --no-loadscope-reorder $(ARGS)

bench: $(VENV)/.develops
	$(python) -m benchmarks $(ARGS)

lint: $(VENV)/.develops
	$(python) -m ruff check
	$(python) -m ruff format --check
	$(VENV)/bin/lint-imports --no-cache --no-logo
	$(python) -m mypy

# Needs uv. Pins stay as they are unless pyproject.toml rules them out, or ARGS=--upgrade.
compile := uv pip compile pyproject.toml --quiet --universal --python-version=3.11 \
	--no-annotate --custom-compile-command="make pins"
pins:
	$(compile) $(ARGS) --output-file=requirements.txt
	$(compile) $(ARGS) --output-file=requirements-dev.txt \
		--all-extras --group=dev --constraints=requirements.txt

$(VENV)/.runs: requirements.txt pyproject.toml
	@$(PYTHON) -c "import sys; sys.version_info >= (3, 11) or \
		sys.exit('Epilexis needs Python 3.11 or later. Name one: make run PYTHON=python3.11')"
	test -x $(VENV)/bin/pip || $(PYTHON) -m venv $(VENV)
	$(install) --requirement requirements.txt --editable .
	touch $@

$(VENV)/.develops: requirements-dev.txt $(VENV)/.runs
	$(install) --requirement requirements-dev.txt
	touch $@
