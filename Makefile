PYTHON ?= python3
VENV ?= .venv
EXTRAS ?= dev
BIN := $(VENV)/bin
GRAPHFRAMES := 0.12.3
JARS := build/jars
PEER_JARS := $(JARS)/graphframes-spark4_2.13-$(GRAPHFRAMES).jar \
             $(JARS)/graphframes-graphx-spark4_2.13-$(GRAPHFRAMES).jar
COMPOSE ?= docker compose
AS_ME = HOST_UID=$$(id -u) HOST_GID=$$(id -g)
# Tiny jobs keep one thread busy planning, so each core gets a Spark of its own.
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --durations 10

.PHONY: demo test integration exhaustive oldest lint dist bench evaluation clean
.PHONY: docker-run docker-test docker-cluster

demo: $(VENV)/runnable
	$(BIN)/python examples/sample_graph.py build/demo/edges.csv
	$(BIN)/hlp-spark run build/demo/edges.csv build/demo/result --overwrite
	$(BIN)/hlp-spark explore build/demo/result build/demo/explorer.html
	@echo "Open $(CURDIR)/build/demo/explorer.html in a browser."

test: $(VENV)/installed
	$(PYTEST) $(TESTS)

integration: $(VENV)/installed
	$(PYTEST) -m 'integration and not exhaustive'

exhaustive: $(VENV)/installed
	$(PYTEST) -m exhaustive

# What is most likely to differ between versions of Spark.
oldest: $(VENV)/installed
	$(PYTEST) -m '(not integration or oldest) and not exhaustive' \
	    tests/engines/test_properties.py::test_engines_agree_row_for_row \
	    tests/engines/blocks tests/engines/test_choice.py \
	    tests/reading tests/viewing/test_without_java.py tests/storage tests/deployment \
	    tests/analysis/test_cases.py tests/cleaning/test_composite_ids.py \
	    tests/update/test_cases.py tests/update/test_formats.py tests/update/test_snapshot.py \
	    tests/update/test_shortcuts.py::test_the_executors_scan_many_files

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

dist:
	rm -rf build/zip dist/hlp_spark.zip
	mkdir -p build/zip dist
	tar --create --exclude __pycache__ hlp_spark | tar --extract --directory build/zip
	$(PYTHON) -m zipfile --create dist/hlp_spark.zip build/zip/hlp_spark

docker-run docker-test:
	$(AS_ME) $(COMPOSE) build
	$(AS_ME) $(COMPOSE) run --rm $(@:docker-%=%)

docker-cluster: dist
	$(AS_ME) $(COMPOSE) build
	$(AS_ME) $(COMPOSE) run --rm submit; status=$$?; $(COMPOSE) down; exit $$status

bench: $(VENV)/installed $(PEER_JARS)
	$(BIN)/pip install --quiet graphframes-py==$(GRAPHFRAMES) typing_extensions networkit
	$(BIN)/pip install --quiet piaso-tools sc-cluster-libreville
	$(BIN)/python -m benchmarks.speed --jars $(JARS) $(BENCH_ARGS)

evaluation: $(VENV)/installed $(PEER_JARS)
	$(BIN)/pip install --quiet igraph networkit infomap graspologic-native
	$(BIN)/python -m benchmarks.evaluation --jars $(JARS) $(BENCH_ARGS)

clean:
	rm -rf build dist

# Python compiles the few modules that the demo uses sooner than pip compiles them all.
$(VENV)/runnable: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --no-compile --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --upgrade pip
	$(BIN)/pip install --editable '.[$(EXTRAS)]' $(PIP_ARGS)
	touch $@ $(VENV)/runnable

$(JARS)/%-$(GRAPHFRAMES).jar:
	mvn --quiet --batch-mode dependency:copy \
	    -Dartifact=io.graphframes:$*:$(GRAPHFRAMES) -DoutputDirectory=$(JARS)
