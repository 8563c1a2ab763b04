# Every target that needs Python makes .venv first. `make help` lists the targets.

PYTHON ?= python3
VENV ?= .venv
RATINGS := $(if $(value INPUT),,data/ratings.csv)
CUSTOMERS := $(if $(value INPUT),,data/customers.csv --id-column customer --key email --key phone)
INPUT ?= data/python-imports.txt
BIN := $(VENV)/bin
CLUSTER := $(BIN)/python conf/hadoop/cluster
HOSTS := $(BIN)/python conf/hadoop/hosts
ON_HOSTS = trap '$(HOSTS) down' EXIT && $(HOSTS) up $(1) && \
	$(HOSTS) run $(BIN)/pytest -q tests/cluster -m $(2) --durations 10 $(ARGS)

# These reach commands through the environment, so that a path with spaces or quotes stays a path.
override INPUT := $(value INPUT)
override OUTPUT := $(value OUTPUT)
override DUMP := $(value DUMP)
override SOURCE := $(value SOURCE)
override BY := $(value BY)
override PATTERN := $(or $(value PATTERN),(a)-[]->(b); (b)-[]->(c); (c)-[]->(a))
export INPUT OUTPUT DUMP SOURCE BY PATTERN
TO := $(if $(OUTPUT),-o "$$OUTPUT")
METHOD := $(if $(findstring --method,$(ARGS)),,--method $(if $(findstring --textbook,$(ARGS)),cdlp,leiden))

# Every task of the local runner is a new Python, which would compile mrgraph again.
unexport PYTHONDONTWRITEBYTECODE

# catalog:start (`make catalog` writes these lines)
DECLARED += pagerank hits harmonic closeness betweenness eigenvector katz components scc kcore
DECLARED += independent-set degrees stats partition triangles clustering common-friends
DECLARED += communities embed similar recommend svdpp
# catalog:end
ALGORITHMS := $(filter-out communities svdpp,$(DECLARED))
FROM_A_PAGE := bfs sssp landmarks neighbors

.PHONY: help run test test-slow lint test-install test-cluster bench wikipedia generate clean \
	hadoop-up hadoop-run hadoop-down communities find svdpp resolve groups contract cycles walks $(ALGORITHMS) $(FROM_A_PAGE)
.PHONY: test-one-node test-hosts test-kerberos hosts-up hosts-down bench-cluster

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "  %-14s %s\n", $$1, $$2}' Makefile
	@echo
	@echo "  Algorithms, with INPUT=file [OUTPUT=folder] [ARGS='--top 5']:"
	@echo "    $(ALGORITHMS)"
	@echo "  and with SOURCE=page:"
	@echo "    $(FROM_A_PAGE)"
	@echo "  and with BY=labels, host or domain; by default, Leiden's communities:"
	@echo "    groups contract"

$(VENV)/made: setup.cfg pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/with-%: $(VENV)/made
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

run: $(VENV)/made ## rank the sample graph, or INPUT=file
	@$(BIN)/mrgraph pagerank "$$INPUT" $(or $(TO),--top 20 --output-format tsv) $(ARGS)

$(ALGORITHMS): $(VENV)/made
	@$(BIN)/mrgraph $@ "$$INPUT" $(TO) $(ARGS)

communities: $(VENV)/made ## find communities by Leiden, in the sample graph or INPUT=file
	@$(BIN)/mrgraph $@ "$$INPUT" $(METHOD) $(TO) $(ARGS)

find: $(VENV)/made ## find rings of three, or PATTERN='(a)-[]->(b); !(b)-[]->(a)'
	@$(BIN)/mrgraph $@ "$$INPUT" --pattern="$$PATTERN" $(TO) $(ARGS)

svdpp: $(VENV)/made ## learn from the sample ratings, or INPUT=file [ARGS='--recommend 5']
	@$(BIN)/mrgraph $@ $(or $(RATINGS),"$$INPUT") $(TO) $(ARGS)

resolve: $(VENV)/made ## cluster the sample customers, or INPUT=file ARGS='--id-column id --key email'
	@$(BIN)/mrgraph $@ $(or $(CUSTOMERS),"$$INPUT") $(TO) $(ARGS)

groups contract: $(VENV)/made
	@work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && \
	{ test -n "$$BY" || $(BIN)/mrgraph communities "$$INPUT" --method leiden -q -o "$$work/labels"; } && \
	$(BIN)/mrgraph $@ "$$INPUT" --by="$${BY:-$$work/labels}" $(TO) $(ARGS)

bfs sssp: $(VENV)/made
	@$(BIN)/mrgraph $@ "$$INPUT" --source="$${SOURCE:-json}" $(TO) $(ARGS)

landmarks: $(VENV)/made
	@$(BIN)/mrgraph $@ "$$INPUT" --landmark="$${SOURCE:-json}" $(TO) $(ARGS)

neighbors: $(VENV)/made
	@$(BIN)/mrgraph $@ "$$INPUT" --source="$${SOURCE:-json}" --hops 2 $(TO) $(ARGS)

cycles: $(VENV)/made ## list the rings of up to three links, or ARGS='--max-length 5'
	@$(BIN)/mrgraph $@ "$$INPUT" $(TO) $(or $(ARGS),--max-length 3)

walks: $(VENV)/made ## take a walk of ten hops from each page, or ARGS='--length 40 --walks 10'
	@$(BIN)/mrgraph $@ "$$INPUT" $(TO) $(or $(ARGS),--length 10)

generate: $(VENV)/made ## make a graph: ARGS='rmat --scale 16' [OUTPUT=folder]
	@$(BIN)/mrgraph generate $(or $(ARGS),rmat --scale 8) $(TO)

wikipedia: $(VENV)/made ## the top pages of DUMP=pages-articles.xml.bz2
	@test -n "$$DUMP" || { echo "name a MediaWiki export: make wikipedia DUMP=file" >&2; exit 2; }
	@work=$$(mktemp -d) && trap 'rm -rf "$$work"' EXIT && \
	$(BIN)/mrgraph wiki "$$DUMP" -o "$$work/links" && \
	$(BIN)/mrgraph pagerank "$$work/links" $(or $(TO),--top 20 --output-format tsv) $(ARGS)

test: $(VENV)/with-test ## run the tests that need no cluster
	$(BIN)/pytest -q -n auto -m 'not hadoop and not spark and not install and not networkx and not stores and not promises and not recorded and not scripts and not exhaustive and not slow' $(ARGS)

.PHONY: test-exhaustive
test-exhaustive: $(VENV)/with-test ## try every algorithm, option and point of failure in turn
	$(BIN)/pytest -q -n auto -m exhaustive $(ARGS)

test-slow: $(VENV)/with-test ## run the long trials that CI leaves out
	$(BIN)/pytest -q -n auto -m 'slow and not hadoop and not spark' $(ARGS)

lint: $(VENV)/with-test ## run ruff and mypy
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.PHONY: catalog
catalog: $(VENV)/with-test ## write the methods, targets and tables that follow from the catalogue
	$(BIN)/python scripts/from_catalog.py

test-install: $(VENV)/with-test ## install from a wheel and from git, on Python 3.11 to 3.14
	$(BIN)/pytest -q -n auto -m install $(ARGS)

.PHONY: test-promises
test-promises: $(VENV)/with-test ## test that what the releases offered and stored still works
	$(BIN)/pytest -q -n auto -m promises tests/promises $(ARGS)

.PHONY: test-scripts
test-scripts: $(VENV)/with-test ## run the plain jobs as scripts, also with tasks on Python 3.9
	$(BIN)/pytest -q -n auto -m scripts tests/textbook $(ARGS)

.PHONY: test-recorded record
test-recorded: $(VENV)/with-test ## compare each command's output, steps and shuffle with the record
	$(BIN)/pytest -q -n auto tests/recorded $(ARGS)

record: $(VENV)/with-test ## write that record anew
	MRGRAPH_RECORD=1 $(BIN)/pytest -q tests/recorded

.PHONY: test-stores
test-stores: $(VENV)/with-test $(VENV)/with-stores ## test on local S3, GCS, HTTPS and PostgreSQL servers
	AWS_EC2_METADATA_DISABLED=true $(BIN)/pytest -q -n 2 -m 'stores and not hadoop and not spark' $(ARGS)

.PHONY: test-networkx
test-networkx: $(VENV)/with-test ## test the NetworkX backend, also by NetworkX's own tests
	$(BIN)/pytest -q -n auto -m networkx tests/networkx
	NETWORKX_TEST_BACKEND=mrgraph $(BIN)/python -m tests.networkx.their_tests -q -n auto $(ARGS)

test-cluster: test-one-node ## test on real Hadoop and Spark, as CI does (needs root)
	$(call ON_HOSTS,,'hosts and not slow')

test-one-node: $(VENV)/with-test $(VENV)/with-spark $(VENV)/with-stores ## the part of that on one node and local Spark
	trap '$(CLUSTER) down' EXIT && $(CLUSTER) up && \
	$(BIN)/pytest -q -n 2 --dist loadfile -m '(hadoop or spark) and not hosts and not slow and not spark_tables' \
		--durations 10 $(ARGS)

test-hosts: $(VENV)/with-test $(VENV)/with-spark ## every algorithm and trial on several hosts
	$(call ON_HOSTS,,'hadoop and not kerberos and not conda' --ignore tests/cluster/test_one_node.py)

test-kerberos: $(VENV)/with-test $(VENV)/with-spark ## PageRank on them under Kerberos
	$(call ON_HOSTS,--kerberos,kerberos)

.PHONY: test-spark3 test-conda
$(VENV)/spark3: $(VENV)/made
	$(BIN)/python -m pip install --quiet --upgrade --target $@ 'pyspark==3.5.*'
	@touch $@

TABLE_JARS := io.delta:delta-spark_2.12:3.3.3 io.delta:delta-storage:3.3.3
TABLE_JARS += org.apache.iceberg:iceberg-spark-runtime-3.5_2.12:1.10.2
TABLE_JARS += org.apache.spark:spark-avro_2.12:3.5.10
$(VENV)/table-jars: $(VENV)/made
	for jar in $(TABLE_JARS); do \
		mvn -q -B dependency:copy -Dartifact=$$jar -DoutputDirectory=$@.new || exit; done
	rm -rf $@ && mv $@.new $@

test-spark3: export PYTHONPATH := $(abspath $(VENV))/spark3
test-spark3: export MRGRAPH_TABLE_JARS := $(abspath $(VENV))/table-jars
test-spark3: $(VENV)/with-test $(VENV)/spark3 $(VENV)/table-jars ## test on Spark 3.5, also with the lake tables that it writes (needs root)
	$(BIN)/pytest -q -n 2 --dist loadfile -m 'not hadoop' tests/tables/test_written_by_spark.py \
		tests/cluster/test_spark.py tests/cluster/test_data_frames.py
	$(call ON_HOSTS,,'spark and hosts and not slow')

# Its Python must be of another version than $(PYTHON), which the test clusters' nodes have.
CONDA_PYTHON ?= 3.13
$(VENV)/conda.tar.gz: $(VENV)/made
	micromamba create --quiet --yes --prefix $(abspath $(VENV))/conda --channel conda-forge \
		python=$(CONDA_PYTHON) pip numpy scipy pyarrow numba conda-pack
	$(VENV)/conda/bin/python -m pip install --quiet --editable .
	$(VENV)/conda/bin/conda-pack --quiet --force --prefix $(VENV)/conda --output $@ \
		--ignore-editable-packages --ignore-missing-files --compress-level 1 --n-threads -1

test-conda: $(VENV)/with-test $(VENV)/with-spark $(VENV)/conda.tar.gz ## test shipping conda's Python to those hosts
	$(call ON_HOSTS,,conda)

hosts-up: $(VENV)/with-spark ## start Hadoop and Spark on several hosts, in namespaces (needs root)
	$(HOSTS) up $(ARGS)

hosts-down: $(VENV)/made ## stop them
	$(HOSTS) down

hadoop-up: $(VENV)/made ## start a single-node Hadoop on loopback (needs a JDK and Maven)
	$(CLUSTER) up

hadoop-run: hadoop-up ## rank the sample graph, or INPUT=file, on that Hadoop
	@eval "$$($(CLUSTER) env)" && $(BIN)/mrgraph pagerank "$$INPUT" -r hadoop \
		$(or $(TO),--top 20 --output-format tsv) $(or $(ARGS),--iterations 5)

hadoop-down: $(VENV)/made ## stop that Hadoop
	$(CLUSTER) down

bench: $(VENV)/with-bench ## time mrgraph beside GraphX, igraph and NetworKit (needs Java)
	$(BIN)/python -m bench $(ARGS)

.PHONY: bench-memory
bench-memory: $(VENV)/with-test ## measure every command's peak memory beside its --memory
	$(BIN)/python -m bench.memory $(ARGS)

bench-cluster: $(VENV)/with-bench ## time the cases that need a cluster (needs root)
	trap '$(CLUSTER) down' EXIT && $(CLUSTER) up && eval "$$($(CLUSTER) env)" && \
	$(BIN)/python -m bench --only hadoop hadoop-large $(ARGS)
	trap '$(HOSTS) down' EXIT && $(HOSTS) up && \
	$(HOSTS) run $(BIN)/python -m bench --only spark-standalone hadoop-hosts hadoop-hosts-large \
		--timeout 1200 $(ARGS)

.PHONY: bench-hadoop-costs
bench-hadoop-costs: $(VENV)/with-bench ## measure what a job, a task, a byte and a link cost on Hadoop
	trap '$(CLUSTER) down' EXIT && $(CLUSTER) up && eval "$$($(CLUSTER) env)" && \
	$(BIN)/python -m bench.hadoop_costs $(ARGS)

clean: ## delete the virtual environment, benchmark graphs and build files
	rm -rf $(VENV) .bench build dist jobs/*.egg-info
