# Needs Python 3.11 to 3.14, and nothing else.
PYTHON ?= python3
BIN := .venv/bin
PINNED := --constraint constraints.txt
MAKE_VENV = @test -x $(BIN)/pip || { $(PYTHON) .ci/check_platform.py $* && $(PYTHON) -m venv .venv; }

.PHONY: run test quick bytecode lint fuzz benchmarks paper wheelhouse cluster-rehearsal slurm-rehearsal

run: .venv/core
	$(BIN)/dfoa run $(ARGS)

test: bytecode
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

# Leaves out the tests that start Ray, a browser or LaTeX, and others that take seconds.
quick: bytecode
	$(BIN)/pytest --numprocesses 2 --dist worksteal -q -m "not slow" --hypothesis-profile quick $(ARGS)

# Where PYTHONDONTWRITEBYTECODE is set, each process that a test starts would parse all our source.
bytecode: .venv/dev
	$(BIN)/python -m compileall -q dfoa harness

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Fuzzes the readers, and fails if .fuzz/findings then holds any input. The corpus is kept.
fuzz: .venv/fuzz
	rm -rf .fuzz/findings
	$(BIN)/python -m tests.fuzz_readers .fuzz -max_total_time=$$(($(or $(MINUTES),20) * 60)) $(ARGS)
	@! ls .fuzz/findings | grep .

# For example: make benchmarks SCRIPT=scale ARGS=million. docs/benchmarks.md lists the scripts.
benchmarks: .venv/dev
	$(BIN)/python -m benchmarks.$(or $(SCRIPT),solver_speed) $(ARGS)

# The reference run again, beside the committed one. Repeat the command to resume it.
paper: .venv/lkh
	$(BIN)/dfoa run results/paper/experiment.toml --out results/paper-again $(ARGS)

# Everything that a cluster's node installs, so that it needs no internet.
wheelhouse: .venv/cluster
	rm -rf dist/wheelhouse
	$(BIN)/pip wheel --quiet $(PINNED) --wheel-dir dist/wheelhouse '.[cluster]'

# Each follows its page of the docs on make-believe machines, and needs root.
cluster-rehearsal: wheelhouse
	tests/cluster_rehearsal.sh

slurm-rehearsal: .venv/core
	tests/slurm_rehearsal.sh

.venv/core: pyproject.toml constraints.txt
	$(MAKE_VENV)
	$(BIN)/pip install --quiet $(PINNED) --editable .
	touch $@

# Not among the extras, since atheris has wheels for few platforms.
.venv/fuzz: .venv/core
	$(BIN)/pip install --quiet $(PINNED) atheris
	touch $@

.venv/dev .venv/cluster .venv/lkh: .venv/%: pyproject.toml constraints.txt
	$(MAKE_VENV)
	$(BIN)/pip install --quiet $(PINNED) --editable '.[$*]'
	touch $@ .venv/core $(if $(filter dev,$*),.venv/cluster .venv/lkh)
