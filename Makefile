# make sweep EXP=mgcna_chbmit [DEMO=1] [DATA=dir] [LAUNCHER=slurm CLUSTER=file] [ARGS="train.lr=1e-3"]

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --disable-pip-version-check --quiet
INSTALL := $(PIP) -c constraints.txt
# The default torch is built for CUDA 13. For another build, give the index URL from PyTorch's install page.
override TORCH_INDEX := $(value TORCH_INDEX)
export TORCH_INDEX
LOWEST := build/lowest
INSTALL_LOWEST := $(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct -e . -r pyproject.toml
MKDOCS := NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs
# The CPU count, for pytest.
JOBS ?= auto

# Names and paths reach the shell as variables, never as text to parse. ARGS is shell text on purpose, dollar signs included.
override EXP := $(value EXP)
override DATA := $(value DATA)
override CLUSTER := $(value CLUSTER)
override LAUNCHER := $(value LAUNCHER)
override ARGS := $(value ARGS)
export EXP DATA CLUSTER LAUNCHER
FLAGS = $(if $(filter-out 0 no false False,$(DEMO)),--demo) $(if $(DATA),--data "$$DATA") \
	$(if $(LAUNCHER),--launcher "$$LAUNCHER") $(if $(CLUSTER),--cluster "$$CLUSTER")

.PHONY: help install run sweep doctor dashboard test test-slow test-lowest lint docs serve-docs catalogue bench wheel

help:
	@echo "make sweep EXP=mgcna_chbmit DEMO=1    a whole study on simulated data"
	@echo "make run|sweep EXP=name [DATA=dir] [LAUNCHER=slurm CLUSTER=file] [ARGS='key=value ...']"
	@echo "make install [TORCH_INDEX=url]        the default torch needs CUDA 13; an index gives another build"
	@echo "make doctor [CLUSTER=file]            checks this machine, or a node of the cluster"
	@echo "make dashboard | test | test-slow | test-lowest | lint | docs | serve-docs | catalogue | bench | wheel"

# The last install wrote its index into the stamp. Another index makes the stamp out of date.
NEW_TORCH := $(if $(TORCH_INDEX),$(if $(filter $(TORCH_INDEX),$(shell cat '$(VENV)/.installed' 2>/dev/null)),,new-torch))
.PHONY: new-torch

$(VENV)/.installed: pyproject.toml constraints.txt $(NEW_TORCH)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "eeglight needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	@echo "Installing eeglight into $(VENV). The first time takes a few minutes."
	@test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	@# Older versions of pip, such as Debian 12's, refuse some of the packages on PyTorch's index.
	@test -z "$$TORCH_INDEX" || $(PIP) 'pip>=23.2.1'
	@test -z "$$TORCH_INDEX" || $(PIP) --force-reinstall --index-url "$$TORCH_INDEX" "$$(grep '^torch==' constraints.txt)"
	@$(INSTALL) -e '.[bids,dashboard,slurm]'
	@echo "$$TORCH_INDEX" >$@

$(VENV)/.installed-%: $(VENV)/.installed
	@echo "Installing the '$*' extra."
	@$(INSTALL) -e '.[$*]'
	@touch $@

install: $(VENV)/.installed

run sweep: $(VENV)/.installed
	@test -n "$$EXP" || { echo "Name an experiment: make $@ EXP=mgcna_chbmit DEMO=1. $(BIN)/eeglight list shows them."; exit 2; }
	@$(BIN)/eeglight $@ "$$EXP" $(FLAGS) $(ARGS)

doctor: $(VENV)/.installed
	@$(BIN)/eeglight doctor $(if $(CLUSTER),--cluster "$$CLUSTER")

dashboard: $(VENV)/.installed
	@$(BIN)/eeglight dashboard $(ARGS)

test: $(VENV)/.installed-dev
	$(BIN)/pytest -q -ra -n $(JOBS) --dist worksteal -m "not slow" $(ARGS)

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -q -ra -n $(JOBS) --dist worksteal -m slow $(ARGS)

# The extras come second, because they raise the lowest torch. pip cannot choose the lowest versions, and uv can.
test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --disable-pip-version-check --quiet uv
	$(INSTALL_LOWEST)
	$(LOWEST)/bin/python -m tools.demos
	$(INSTALL_LOWEST) $(addprefix --extra ,bids braindecode dashboard formats onnx slurm)
	$(LOWEST)/bin/python -m tools.demos --extras

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-docs
	$(MKDOCS) build
	@echo "The site is in build/site. To read and search it: make serve-docs"

serve-docs: $(VENV)/.installed-docs
	$(MKDOCS) serve --no-strict

catalogue: $(VENV)/.installed
	$(BIN)/python -m tools.catalogue

bench: $(VENV)/.installed-bench
	$(BIN)/python -m benchmarks $(ARGS)

wheel: $(VENV)/.installed
	$(BIN)/python -m pip wheel --disable-pip-version-check --quiet --no-deps --wheel-dir dist .
