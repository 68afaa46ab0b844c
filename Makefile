PYTHON ?= python3
CORPUS ?= ../shared/corpus
WORKERS ?= $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
BIN := .venv/bin
# uv, itself installed by pip, takes seconds where pip takes a minute.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python
export CORPUS

.PHONY: demo install test lint compat response xtensa bench soak card bluez connects models evaluate flash stl hardware screenshots

demo: .venv/.product  ## Record three simulated minutes, with the live readout
	$(BIN)/chestpiece demo

install: .venv/.everything  ## Install the product, its extras and the developer tools into .venv

# Many tests wait for a paced recorder or a server, so a spare worker keeps the cores busy. The workers are parallel
# already, and BLAS's own threads would only spin.
test: install  ## Run the tests
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n $(WORKERS) --dist worksteal $(ARGS)

lint: install .venv/stubs node_modules/.installed  ## Run ruff, mypy, tsc and Biome (the last two need Node.js)
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	node_modules/.bin/tsc --checkJs
	node_modules/.bin/biome lint --error-on-warnings

compat: | $(BIN)/uv  ## Try other Pythons, the lowest dependencies and Windows (needs Wine and micromamba)
	$(BIN)/python -m tools.compat $(ARGS)

response: install  ## Measure the firmware's frequency response
	$(BIN)/python -m tools.response

xtensa: install  ## Count the firmware's instructions under QEMU, and compare its output with the PC build's
	$(BIN)/python -m tools.xtensa

bench: install  ## Print the benchmarks
	$(BIN)/python -m tests.benchmarks.recording --corpus $(CORPUS)
	$(BIN)/python -m tests.benchmarks.inputs --corpus $(CORPUS)
	$(BIN)/python -m tests.benchmarks.pages
	$(BIN)/python -m tests.benchmarks.alignment --corpus $(CORPUS)
	$(BIN)/python -m tests.benchmarks.viewer
	$(BIN)/python -m tests.benchmarks.nights
	$(BIN)/python -m tests.benchmarks.attaching
	$(BIN)/python -m tests.benchmarks.analysis --corpus $(CORPUS)

soak: install  ## Record 8 simulated hours under 200 faults on each laptop, and check every sample
	$(BIN)/python -m tools.soak $(ARGS)

connects: install  ## Connect 200 times while strangers pair at awkward moments, and count the board's resets
	$(BIN)/python -m tools.connects $(ARGS)

card: install  ## Record 8 simulated hours on a card that stalls, cut the power at 500 writes, and check the card (needs dosfstools and mtools)
	$(BIN)/python -m tools.card $(ARGS)

bluez: install  ## Record through Debian's kernel and bluetoothd in QEMU, under faults, and check every sample
	$(BIN)/python -m tools.bluez --corpus $(CORPUS) $(ARGS)

models: install  ## Refit the shipped models
	$(BIN)/chestpiece research fetch
	rm -rf build/models
	$(BIN)/chestpiece research fit --corpus $(CORPUS) --out build/models $(ARGS)
	cp build/models/*.npz host/chestpiece/analysis/models/

evaluate: install  ## Refit fold by fold, and write every accuracy figure to docs/accuracy.md
	$(BIN)/chestpiece research fetch
	rm -f build/accuracy.md
	$(BIN)/chestpiece research evaluate --corpus $(CORPUS) --out build/accuracy.md $(ARGS)
	{ echo; $(BIN)/chestpiece research classifier compare --corpus $(CORPUS); } >> build/accuracy.md
	$(BIN)/python -m tools.pulse --corpus $(CORPUS) >> build/accuracy.md
	cp build/accuracy.md docs/accuracy.md

flash: .venv/.flash  ## Put the firmware on a board
	$(BIN)/chestpiece flash $(ARGS)

stl:  ## Write the printable parts to build/parts.stl (needs only OpenSCAD)
	mkdir -p build && openscad -o build/parts.stl hardware/models/parts.scad

hardware: install  ## Redraw the wiring table, diagrams and renders
	$(BIN)/python -m hardware.build

screenshots: install  ## Retake the README's pictures (needs Chromium)
	$(BIN)/python -m tools.screenshots

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv

.venv/.product: pyproject.toml | $(BIN)/uv
	$(INSTALL) -e .
	touch $@

.venv/.flash: pyproject.toml | $(BIN)/uv
	$(INSTALL) -e '.[flash]'
	touch $@

.venv/.everything: pyproject.toml | $(BIN)/uv
	$(INSTALL) --compile-bytecode -e '.[dev]'
	touch $@

.venv/stubs: | $(BIN)/uv
	$(INSTALL) --target $@ 'micropython-esp32-stubs==1.28.*'

# package.json pins both tools. A lock file would add only the address of a registry.
node_modules/.installed: package.json
	npm install --no-package-lock --no-audit --no-fund --loglevel=error
	touch $@
