VERSION := $(shell sed -n 's|^  <version>\(.*\)</version>|\1|p' pom.xml)
IMAGE := kerncast:$(VERSION)
TARBALL := kerncast-$(VERSION)-linux-$(shell uname -m).tar.gz
LAUNCHER := dist/bin/kerncast
QUICK_LAUNCHER := target/quick-dist/bin/kerncast
# How many modules or test classes make test runs side by side. TEST_JOBS=1 runs one at a time.
TEST_JOBS ?= 2
E2E_TESTS ?=
FUZZ_SECONDS ?= 60
SOAK_SECONDS ?= 1800
BURSTS ?= .
VIRTIO_QUEUES ?= 1

# Folders count too, so that deleting a source is a change.
SOURCES := pom.xml LICENSE .mvn/jvm.config .ci/assemble .ci/aot-caches .ci/AddStackMaps.java $(shell find */pom.xml */src/main)
C_SOURCES = $(shell find */src examples -name '*.[ch]')
SCRIPTS = $(shell grep -rlE '^.!.*[/ ](ba)?sh$$' .ci charts deploy */src)
UNIT_MODULES = !e2e,!fuzz
NAMED_TESTS = '-Dtest=$(TESTS)' -Dsurefire.failIfNoSpecifiedTests=false
# The profile runs e2e's tests in spite of skipTests, which holds for the modules that e2e needs.
ALL_NAMESPACE_TESTS = -DskipTests -Pnamespace-tests -DforkCount=$(TEST_JOBS)

KERNCAST_CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kerncast
export KERNCAST_CACHE

.PHONY: build install-client demo test test-client-project test-unit test-namespaces test-linux-6.1 test-linux-6.12 lint fuzz soak e2e bench-scale bench-nodes cluster-up cluster-bare cluster-down format clean help
.DELETE_ON_ERROR:
.NOTPARALLEL:
# These targets' output is evaluated by a shell.
MAKEFLAGS += --no-print-directory

build: $(LAUNCHER) $(TARBALL) ## Build the product into dist/ and a tarball

$(LAUNCHER): $(SOURCES)
	@echo "Building Kerncast $(VERSION)" >&2
	@rm -rf */target/lib
	@.ci/maven --quiet -Dmaven.test.skip package >&2
	@.ci/assemble $(VERSION) >&2

$(TARBALL): $(LAUNCHER)
	@tar --create --gzip --file $@ --owner=0 --group=0 --transform 's|^dist|kerncast-$(VERSION)|S' dist
	@echo "Built dist/ and $@" >&2

$(QUICK_LAUNCHER): $(LAUNCHER) $(wildcard .ci/quick/*)
	@[ "$$(id -u)" != 0 ] || .ci/need iproute2 mosquitto-clients socat util-linux
	.ci/quick/make

install-client: ## Install the Java client, with its sources and Javadoc, into the local Maven repository
	@.ci/need maven
	jdk=$$(.ci/find-jdk) && JAVA_HOME=$$jdk mvn --batch-mode --quiet --projects client -Plibrary -Dmaven.test.skip install

demo: $(LAUNCHER) ## Fan a message out to several subscribers, and show the path that carried it
	@[ "$$(id -u)" != 0 ] || .ci/need ethtool iproute2 util-linux
	@jdk=$$(.ci/find-jdk) && "$$jdk/bin/java" --enable-native-access=ALL-UNNAMED \
	  "-Dkerncast.home=$(CURDIR)/dist" -cp 'e2e/target/kerncast-e2e-$(VERSION).jar:e2e/target/lib/*' \
	  io.kerncast.e2e.demo.Demo deploy/examples/broker.yaml

test: UNIT_MODULES = !e2e
test: lint test-unit test-namespaces test-client-project ## Run the linters, the fuzzers briefly, and the unit and namespace tests

test-unit: ## Run the unit and BPF program tests alone
	@[ "$$(id -u)" != 0 ] || .ci/need ethtool iproute2 libnanomsg5 libnng1 libzmq5 util-linux
	.ci/surefire --threads $(TEST_JOBS) --projects '$(UNIT_MODULES)'

test-namespaces: $(if $(TESTS),$(LAUNCHER),$(QUICK_LAUNCHER)) ## Run the built product in network namespaces, and compare it with the release
	@[ "$$(id -u)" != 0 ] || .ci/need bpftool conntrack cyclonedds-tools ethtool iproute2 libnanomsg5 libnng1 libzmq5 \
	  mosquitto mosquitto-clients nats-server nftables openssl python3 redis-server socat util-linux
	@[ "$$(id -u)" != 0 ] || .ci/unpack prometheus prometheus >/dev/null
	@[ "$$(id -u)" != 0 ] || .ci/dpdk >/dev/null
	@.ci/older-jdk 17 >/dev/null && .ci/older-jdk 21 >/dev/null
	release=$$(.ci/release) && .ci/surefire --projects e2e --also-make "-Dkerncast.release=$$release" \
	  $(if $(TESTS),$(NAMED_TESTS),$(ALL_NAMESPACE_TESTS))

test-client-project: install-client ## Build a Maven project outside the checkout against the installed client
	.ci/client-project

test-linux-6.1: $(LAUNCHER) ## Run the data path tests on Debian 12's kernel, under emulation
	.ci/guest/test '$(GUEST_TESTS)'

test-linux-6.12: $(LAUNCHER) ## Test virtio_net, netkit, Open vSwitch and IPVS on Linux 6.12, under emulation, as root
	@.ci/need libnl-genl-3-200 libnuma1 libpopt0 libunbound8 libxdp1
	tools=$$(.ci/unpack guest-tools ipvsadm openvswitch-switch) && PATH=$$PATH:$$tools/usr/bin:$$tools/sbin \
	  GUEST_LINUX=6.12 .ci/guest/test VerifierTest,PodNetworksGuestTest
	CI=true .ci/surefire --projects e2e --also-make -Dsurefire.failIfNoSpecifiedTests=false \
	  '-Dtest=io/kerncast/e2e/virtio/*Test' '-Dburst.cases=$(BURSTS)' '-Dvirtio.queues=$(VIRTIO_QUEUES)'

lint: ## Run the linters alone
	@.ci/need clang-format-19 shellcheck
	.ci/maven --quiet spotless:check
	clang-format-19 --dry-run -Werror --style=file:bpf/.clang-format $(C_SOURCES)
	shellcheck $(SCRIPTS)
	helm=$$(.ci/go-tools helm) && PATH=$$helm:$$PATH && \
	  helm lint --strict charts/kerncast && deploy/generate.sh --check
	.ci/lint-examples

fuzz: ## Fuzz each parser for FUZZ_SECONDS, and the BPF programs with new frames
	.ci/surefire --projects fuzz --also-make -Dsurefire.failIfNoSpecifiedTests=false \
	  -Dtest=FuzzTest,GeneratedFramesTest -Dfuzz.seconds=$(FUZZ_SECONDS) \
	  -Dfuzz.frames=$$((1000 * $(FUZZ_SECONDS))) -Dfuzz.seed=$(or $(FUZZ_SEED),$$(date +%s))

soak: $(LAUNCHER) ## Run a broker through churn, floods, flaps and kills for SOAK_SECONDS, as root
	@.ci/need bpftool ethtool iproute2 util-linux
	CI=true .ci/surefire --projects e2e --also-make -Dsurefire.failIfNoSpecifiedTests=false \
	  -Dtest=SoakTest -Dsoak.seconds=$(SOAK_SECONDS)

e2e: $(if $(E2E_KUBECONFIG),,$(LAUNCHER)) ## Run the cluster tests, locally or on E2E_KUBECONFIG with E2E_IMAGE
	.ci/e2e $(IMAGE) '$(E2E_TESTS)'

bench-scale: $(LAUNCHER) ## Measure 1,000 and 10,000 Topics and Subscribers, on a cluster of its own
	KERNCAST_CLUSTER=scale E2E_KUBECONFIG= .ci/e2e $(IMAGE) ScaleBenchmark

bench-nodes: $(LAUNCHER) ## Measure 50 and 500 simulated agents, on a cluster of its own
	KERNCAST_CLUSTER=scale E2E_KUBECONFIG= .ci/e2e $(IMAGE) NodesBenchmark

cluster-up: $(LAUNCHER) ## Start Kubernetes here, with the image loaded: eval "$(make -s cluster-up)"
	@.ci/cluster up $(IMAGE)

cluster-bare: ## The same, without building or loading the image
	@.ci/cluster up

cluster-down: ## Remove the local cluster
	@.ci/cluster down

format: ## Format the Java and C sources
	@.ci/need clang-format-19
	.ci/maven --quiet spotless:apply
	clang-format-19 -i --style=file:bpf/.clang-format $(C_SOURCES)

clean: ## Remove what was built in the checkout
	rm -rf dist target */target kerncast-*.tar.gz

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9.-]+:.*## / { printf "%-16s %s\n", $$1, $$2 }' Makefile
