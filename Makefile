# Needs only Python 3.11+ and make. Everything is installed into .venv.
PYTHON ?= python3
BIN := .venv/bin
FOLDERS := numerics coding channel nodes papers orchestrator scenarios
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run test test-quick lint docs site reference figures diagrams bench setup clean

run: setup
	$(BIN)/cochannel run fh-mfsk $(ARGS)

test: setup .venv/test.stamp
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup $(ARGS)

test-quick: setup .venv/test.stamp
	$(BIN)/python -m pytest --numprocesses 2 --dist loadgroup -m "not ray and not slow" $(ARGS)

lint: setup .venv/test.stamp .venv/lint.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright
	PYTHONPATH=build/names $(BIN)/lint-imports

# The site is written to build/site. To read it with its search: make docs ARGS=serve
docs: reference site

site: setup .venv/docs.stamp
	$(BIN)/mkdocs $(or $(ARGS),build) --strict

reference: setup
	$(BIN)/python -m docs.tools.reference

figures: setup .venv/test.stamp
	$(BIN)/python -m docs.tools.figures $(ARGS)

# Needs Graphviz. The pictures are kept in the repository, so that the pages read well there.
diagrams:
	for source in docs/diagrams/*.dot; do dot -Tsvg $$source | grep -v -e '^<!--' -e '^ -->' > $${source%.dot}.svg; done

bench: setup .venv/bench.stamp
	$(BIN)/python -m benchmarks $(ARGS)

# Every actor imports the package, so its bytecode is written even where Python is told not to.
# The links let pyright and import-linter see the folders under their installed name.
setup: .venv/run.stamp
	@$(BIN)/python -m compileall -q $(FOLDERS)
	@mkdir -p build/names/cochannel
	@for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/names/cochannel/$$folder; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Cochannel needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/test.stamp .venv/lint.stamp .venv/docs.stamp: .venv/%.stamp: .venv/run.stamp
	$(INSTALL) --editable '.[$*]'
	@touch $@

.venv/bench.stamp: .venv/test.stamp
	$(INSTALL) torch==2.13.0
	$(INSTALL) --editable '.[bench]'
	@touch $@

clean:
	rm -rf .venv build *.egg-info
