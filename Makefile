PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

# Tests start hundreds of Pythons, which should neither compile us again nor start a thread pool.
# Many tests wait, so it takes four workers to keep two cores busy.
PYTEST := PYTHONDONTWRITEBYTECODE= OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal
# Beside tests, a soak takes only the time that they leave.
SOAK := nice -n 19 $(BIN)/python -m hushmean_host.sim.soak
MARKS := slow or long
CONSENSUS := 10000
EXACT := 100000

.PHONY: install demo test test-quick test-slow test-long lint hil soak bench bench-peers

install: $(INSTALLED)

# Adafruit's hashlib is not in `dev`, which would bring Blinka and its own `micropython` module.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	$(BIN)/pip install --quiet --no-deps adafruit-circuitpython-hashlib
	touch $@

demo: $(INSTALLED)
	rm -rf build/demo
	$(BIN)/hushmean init build/demo examples/six/nodes.csv examples/six/edges.csv
	$(BIN)/hushmean run build/demo

test: $(INSTALLED)
	$(MAKE) --no-print-directory --jobs 2 lint test-quick

test-quick: $(INSTALLED)
	$(PYTEST)

test-slow: $(INSTALLED)
	$(PYTEST) -m '$(MARKS)'

test-long: $(INSTALLED)
	$(PYTEST) -m long

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Six virtual boards, or FLEET=dir for your own, or UF2=file for an emulated Pico.
hil: $(INSTALLED)
	$(if $(UF2),$(BIN)/pip install --quiet --editable '.[emulator]')
	$(BIN)/pytest tests/hil --junitxml build/hil.xml \
		$(if $(FLEET),"--hushmean-fleet=$(FLEET)") $(if $(UF2),"--hushmean-uf2=$(UF2)")

soak: $(INSTALLED)
	for fleets in patient deadline old; do \
		$(SOAK) consensus $(CONSENSUS) --fleets $$fleets && \
		$(SOAK) exact $(EXACT) --fleets $$fleets || exit 1; \
	done
	$(SOAK) exact $(EXACT) --fleets private
	$(SOAK) exact $$(($(EXACT) / 5)) --fleets stream

bench: $(INSTALLED)
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/hushmean bench
	$(BIN)/hushmean bench --micropython
	$(BIN)/hushmean bench --kernels

# Flower pins versions of its own, so it gets an environment of its own.
bench-peers:
	$(PYTHON) -m venv build/peers
	build/peers/bin/pip install --quiet --editable '.[peers]'
	build/peers/bin/hushmean bench --peers --repeat 3
