PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: benchmark demo papers papers-quick rehearsals test test-browser test-cluster test-envs test-old-cpu test-snakemake
.PHONY: check-wheels fingerprints gallery lint format docs install real real-quick site test-slow

demo: $(READY)
	$(BIN)/codaflow run demo

# The papers' synthetic twins, held to the figures and truths of docs/papers.md.
papers: $(READY)
	$(BIN)/python -m tests.papers.twins

# The papers' own files, with their twins' data from servers on loopback.
rehearsals: $(READY)
	$(BIN)/python -m tests.papers.rehearsal

# The cut-down version: four small studies that give every rule a job.
papers-quick: $(READY)
	$(BIN)/python -m tests.papers.every_rule

# The same run, which then stores its results' fingerprints: see "Versions of rules" in docs/development.md.
fingerprints: $(READY)
	$(BIN)/python -m tests.papers.every_rule --renew

# Real records against answers from elsewhere: see "The scoreboard" in docs/validation.md.
real: $(READY)
	$(BIN)/python -m tests.real

# The quick ones. Without the data, it does nothing.
real-quick: $(READY)
	$(BIN)/python -m tests.real --quick

test: $(READY)
	$(BIN)/pytest -n auto

# The tests that run whole workflows many times.
test-slow: $(READY)
	$(BIN)/pytest -n auto -m slow

# With the arithmetic of an old x86-64 processor, which rounds differently: another BLAS kernel, and none of
# the vector instructions that numpy and numba choose at run time.
test-old-cpu: $(READY)
	OPENBLAS_CORETYPE=Nehalem NUMBA_CPU_NAME=generic NPY_ENABLE_CPU_FEATURES=X86_V2 $(BIN)/pytest -n auto

# The workflow's tests on the oldest and the newest Snakemake that pyproject.toml allows.
test-snakemake: $(READY)
	.ci/test-snakemake

# That the pins are complete, and need no compiler on the platforms that README.md names.
check-wheels: $(READY)
	.ci/check-wheels

# With Chromium on the PATH, or named in CODAFLOW_TEST_BROWSER.
# That may be firefox-esr. Firefox 153 works with Playwright 1.62, but not with the pinned version.
test-browser: $(READY)
	$(BIN)/pytest -m browser tests/report

# As root, with Debian's munge, slurmctld, slurmd and slurm-client installed: see docs/cluster.md.
test-cluster: $(READY)
	$(BIN)/pytest -m cluster tests/cluster

# Beside SeisMIC and yam, which it installs under results/benchmark, and beside an earlier release: see docs/validation.md.
benchmark: $(READY)
	$(BIN)/python -m tests.benchmarks.peers
	$(BIN)/python -m tests.benchmarks.default_run

# With conda on the PATH. It includes papers-quick, with each job in its rule's environment.
test-envs: export SNAKEMAKE_CONDA_PREFIX ?= $(CURDIR)/.snakemake/conda
test-envs: $(READY)
	$(BIN)/pytest --exitfirst -m envs tests/envs
	$(BIN)/python -m tests.papers.every_rule --sdm conda

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=workflow $(BIN)/lint-imports
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt --check Snakefile workflow/Snakefile workflow/rules

format: $(READY)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	PATH="$(CURDIR)/$(BIN):$$PATH" snakefmt Snakefile workflow/Snakefile workflow/rules

# config/README.md is written from the study file's models.
docs: $(READY)
	$(BIN)/python -m codaflow.study.reference > config/README.md
	$(BIN)/python -m codaflow schema > config/study.schema.json

# The manual as a site, in site/. A broken link, or a page that the README does not list, is an error.
site: .venv/.site-ready
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs --doctree-dir .venv/doctrees . site

.venv/.site-ready: docs/requirements.txt $(READY)
	$(BIN)/pip install --quiet -r docs/requirements.txt --constraint envs/requirements.txt
	touch $@

# The pictures in docs/images. It needs the real data, as `make real` does.
gallery: papers
	$(BIN)/python -m tests.real california
	cd results/real && ../../$(BIN)/codaflow run utah-network.yaml && ../../$(BIN)/codaflow run great-sitkin.yaml
	$(BIN)/python -m docs.pictures --real results/real --twins results

install: $(READY)

# pip compiles bytecode as it installs; without that, every job would start three times as slowly.
$(READY): envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "codaflow needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r envs/requirements.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	$(BIN)/python -m compileall -q workflow/codaflow
	touch $@
