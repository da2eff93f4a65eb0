# `make` builds .venv with an editable install; the other targets do that first if needed.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: all demo test lint validate bench clean
all: .venv/built

.venv/built: pyproject.toml
	@sh tools/need.sh gfortran
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet meson-python ninja numpy setuptools wheel
	$(BIN)/pip install --quiet --no-build-isolation --config-settings=setup-args=-Dchecked=true --editable .
	@touch $@

.venv/tools: .venv/built $(wildcard plugins/compliance/*.* plugins/compliance/*/*.py)
	@sh tools/need.sh mpirun
	$(BIN)/pip install --quiet --no-build-isolation --config-settings=setup-args=-Dchecked=true --editable '.[test,mpi]'
	$(BIN)/pip install --quiet --no-build-isolation --no-deps --force-reinstall plugins/compliance
	@touch $@

demo: .venv/built
	@test -f demo/invert.toml || pyfilo example invert demo >/dev/null
	pyfilo invert demo/invert.toml -o demo/out --resume

lint: .venv/tools
	ruff check .
	ruff format --check .
	fortitude check
	mypy
	MESONPY_EDITABLE_SKIP=$(lastword $(wildcard $(CURDIR)/build/cp*)) PYTHONPATH=src:plugins lint-imports

test: lint
	PYFILO_KERNELS=checked pytest -q -n 2 tests/waves tests/inference/sampler tests/inference/neighbourhood \
		tests/plugins/rf/methods tests/records/traces/test_miniseed.py -k 'not layer_count_velocity and not interruptions'
	pytest -q -n 2

validate: .venv/tools
	pytest -m long -s

# make bench SEIS_FILO=/path/to/joint_inv also times that program, and MC3DECONV and OPENSWPC likewise.
bench: .venv/tools
	pip install --quiet --no-build-isolation --config-settings=setup-args=-Dchecked=true --editable '.[bench]'
	pip install --quiet --no-deps python-seispy  # only its stack is run, which needs neither Qt nor an older NumPy
	python benchmarks/run.py $(if $(SEIS_FILO),--seis-filo $(SEIS_FILO)) $(if $(MC3DECONV),--mc3deconv $(MC3DECONV)) \
		$(if $(OPENSWPC),--openswpc $(OPENSWPC)) $(ONLY)

clean:
	rm -rf .venv build
