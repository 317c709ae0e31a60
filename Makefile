PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
WITH_EXTRAS := -e '.[test,parquet,dask]'

# Tests and benchmarks start many processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE
export UV_PYTHON_DOWNLOADS := never

# $(call install,FOLDER,WHAT). uv takes a fraction of pip's time, but does not read pip's settings.
# So pip does the work where those name another index, and wherever uv fails.
pip = $(1)/bin/python -m pip --disable-pip-version-check
install = { ! $(pip) config list | grep -Eq '\.(index-url|no-index)=' && \
	$(pip) install --quiet -c constraints.txt uv && \
	$(1)/bin/uv pip install --quiet --python $(1)/bin/python $(2); } || \
	$(pip) install --quiet $(2)

# A file's tests stay with one worker, and files start in the order that tests/conftest.py gives.
pytest = OPENBLAS_NUM_THREADS=1 $(1)/bin/python -m pytest -q -n auto --dist loadfile \
	--no-loadscope-reorder $(TESTS)

.PHONY: demo test quick-tests test-slow test-lowest test-newest test-install lint docs examples \
	bench browser

demo: $(VENV)/.package
	$(BIN)/firstwave run sars-2003 --out out/demo
	@echo "Open out/demo/report.html"

# The checks that need no browser run while one is being installed.
test:
	$(MAKE) -j3 browser lint docs quick-tests

quick-tests: $(VENV)/.dev browser
	$(call pytest,$(VENV))

test-slow: $(VENV)/.dev browser
	$(call pytest,$(VENV)) -m slow

test-lowest: browser
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) tools/lowest.py > .venv-lowest/lowest.txt
	$(call install,.venv-lowest,--only-binary numpy -c .venv-lowest/lowest.txt $(WITH_EXTRAS))
	$(call pytest,.venv-lowest)

# The newest NumPy and SciPy need a recent Python: make test-newest PYTHON=python3.13
test-newest: browser
	$(PYTHON) -m venv --clear .venv-newest
	$(call install,.venv-newest,$(WITH_EXTRAS))
	$(call pytest,.venv-newest)

test-install: $(VENV)/.dev
	$(BIN)/pytest -q -m slow tests/test_installing.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict

examples: $(VENV)/.dev browser
	$(BIN)/python tools/manual $(PAGES)

bench: $(VENV)/.peers
	$(BIN)/python benchmarks/run.py $(ONLY)

# Reports are tested in Chromium. Without one those tests skip, or fail where CI=true.
browser:
	@{ command -v chromium || command -v chromium-browser || command -v google-chrome; } >/dev/null || \
	{ [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null && apt-get update -qq && \
	  DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
	  chromium fonts-dejavu-core >/dev/null; } || echo "Install Chromium to test the reports."

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.package: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing firstwave in $(VENV)"
	@$(call install,$(VENV),-c constraints.txt -e .)
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing firstwave and its tools in $(VENV)"
	@$(call install,$(VENV),-c constraints.txt -e '.[dev]')
	@touch $@

$(VENV)/.peers: $(VENV)/.package benchmarks/requirements.txt
	$(call install,$(VENV),-c constraints.txt -r benchmarks/requirements.txt)
	@touch $@
