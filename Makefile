PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
PEER := .venv-peer/ready

.PHONY: demo test lint docs bench fuzz lock

demo: $(READY)
	$(BIN)/nullspin run six-wheel-failure --link serial

# Three workers keep two cores busy, since many tests wait on real time.
test: $(READY)
	$(BIN)/pytest -q -n 3 --dist worksteal

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python tools/manual/keys.py

bench: $(READY) $(PEER)
	$(BIN)/python tools/benchmarks/speed.py --peer-python .venv-peer/bin/python

fuzz: $(READY)
	$(BIN)/python tools/benchmarks/fuzz_frames.py

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o requirements.lock

$(READY): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -r requirements.lock
	$(BIN)/python -m pip install -q --no-deps -e .
	$(BIN)/python -m compileall -q fsw plant hil tools/nullspin
	touch $@

# Basilisk has a place of its own, so that it decides none of our versions.
$(PEER):
	$(PYTHON) -m venv .venv-peer
	.venv-peer/bin/python -m pip install -q bsk==2.12.1
	touch $@
