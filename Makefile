# make run, test, bench or lint. The first of them sets up .venv from the pinned requirements.

PYTHON ?= python3
VENV ?= .venv
python := $(VENV)/bin/python
install := $(python) -m pip install --quiet --disable-pip-version-check

.PHONY: run test bench lint pins

run: $(VENV)/.installed
	$(VENV)/bin/epilexis serve $(ARGS)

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
platforms := x86_64-manylinux_2_28 aarch64-manylinux_2_28 windows aarch64-apple-darwin
targets := $(foreach version,3.11 3.12 3.13 3.14 3.15,$(platforms:%=$(version)/%)) \
	$(foreach version,3.11 3.12 3.13,$(version)/x86_64-apple-darwin)
pins:
	$(compile) $(ARGS) --output-file=requirements.txt
	$(compile) $(ARGS) --output-file=requirements-dev.txt \
		--extra=cluster --extra=notebook --group=dev --constraints=requirements.txt
	@# Every pin must have a wheel wherever the README says that Epilexis installs.
	for target in $(targets); do MACOSX_DEPLOYMENT_TARGET=14.0 uv pip compile requirements.txt \
		--quiet --only-binary=:all: --python-version=$${target%/*} --python-platform=$${target#*/} \
		>/dev/null || { echo "No wheels for $$target"; exit 1; }; done

$(VENV)/.runs: requirements.txt requirements-contacts.txt pyproject.toml
	test -x $(VENV)/bin/pip || { $(PYTHON) deploy/check_python.py && $(PYTHON) -m venv $(VENV); }
	$(install) --requirement requirements.txt
	$(install) --no-deps --requirement requirements-contacts.txt
	touch $@

# Users get the wheel, because an editable install claims the names of all the checkout's folders.
sources := $(shell find app.py assets components deploy epilexis solvers \
	-name __pycache__ -prune -o ! -path '* *' -print)
$(VENV)/.installed: $(VENV)/.runs $(sources)
	test -e $(VENV)/.develops || $(install) --no-deps .
	touch $@

$(VENV)/.develops: requirements-dev.txt $(VENV)/.runs
	$(install) --requirement requirements-dev.txt --editable .
	touch $@
