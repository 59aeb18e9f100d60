# Everything here needs only Go and make, unless its comment says otherwise.

MODULE := github.com/kgen/kgen
# The folder of every module. What only tests and benchmarks need stays out of the first.
APIGUARD := internal/test/apiguard
SDKTEST := observe/kgenotel/sdktest
MODULES := . $(SDKTEST) $(APIGUARD) bench

# Tools run without the race detector.
KGEN := run -race=false -tags nosim $(MODULE)/cmd/kgen
LINTER_VERSION := 2.12.2
LINTER_HOME := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/kgen/golangci-lint-$(LINTER_VERSION)
LINTER := $(LINTER_HOME)/bin/golangci-lint

CHECKS := demo demo-cluster test test-all test-exhaustive test-newest test-valkey test-matrix fuzz apidiff conformance check-generated vet linter lint
.PHONY: $(CHECKS) help redis generate bench hitratio bench-bytes bench-policies bench-scale bench-footprint soak

# On a new machine most of the time goes into compiling, so the checks share one build
# and make it cheaply: one thread for each compiler, few collections, no debugging
# information, no msgpack in Gin, and no optimisation of rueidis's huge command builders.
# These flags replace the user's own. Add to them with CHECKFLAGS.
CHEAP := -buildvcs=false '-toolexec=env GOMAXPROCS=1 GOGC=400' -ldflags=-w -tags=nomsgpack -gcflags=all=-dwarf=false
CHEAP += '-gcflags=github.com/redis/rueidis/internal/cmds=-N -l -dwarf=false'
$(CHECKS): export GOFLAGS := $(CHEAP) $(CHECKFLAGS)
$(CHECKS): export GOWORK := off
$(CHECKS): export GORACE := atexit_sleep_ms=0

# The race detector needs a C compiler everywhere but on macOS.
RACE := $(if $(filter 1 darwin,$(shell GOFLAGS=-buildvcs=false go env CGO_ENABLED GOOS)),-race)
# Vetting is left to `make vet`.
TESTFLAGS := $(RACE) -vet=off
# The race detector turns plain copies off, and the tag purego the cycle counter as well.
CORE_WITHOUT_RACE := -race=false -vet=off . ./runtime ./internal/testgen/suite

# $(call each,ARGS) runs go ARGS in every module.
each = set -e; for module in $(MODULES); do go -C $$module $(1); done

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

demo: ## Generate a cache for a struct type, run a workload, print its statistics
	go generate ./examples/demo
	go run ./examples/demo

demo-cluster: ## Start three cluster processes, write, kill one, and read everything back
	go run ./examples/cluster/demo

redis:
	@.ci/install-redis

test: redis ## Run the tests, under the race detector; installs redis-server if it can
	@$(if $(RACE),,echo "There is no C compiler, so the tests run without the race detector.")
	go test $(TESTFLAGS) ./...
	go test $(CORE_WITHOUT_RACE)
	go -C $(SDKTEST) test $(TESTFLAGS) ./...

test-all: test apidiff test-exhaustive test-newest test-valkey ## Run test, apidiff, test-exhaustive, test-newest, test-valkey and the tests of bench/
	go -C bench test $(TESTFLAGS) ./...

test-exhaustive: redis ## Run the tests that KGEN_TESTS=all turns on or widens
	.ci/test-exhaustive $(TESTFLAGS)
	go test -tags=purego $(CORE_WITHOUT_RACE)

test-newest: redis ## Build and test with the newest version of each dependency
	.ci/test-newest . $(TESTFLAGS)
	.ci/test-newest $(SDKTEST) $(TESTFLAGS)

test-valkey: ## Run the tests of rediscache against a current Valkey; needs micromamba
	.ci/test-valkey $(TESTFLAGS)

test-matrix: ## Run the behaviour suite on every combination of types, hash and policy; takes hours
	KGEN_MATRIX=full go test -timeout=0 -run TestMatrix ./internal/testgen

FUZZTIME ?= 10s

fuzz: redis ## Run every fuzz target for 10 seconds, or FUZZTIME=duration
	.ci/fuzz $(FUZZTIME) $(MODULES)

# Go's cache of test results cannot see the packages that this test loads.
apidiff: ## Fail if the exported API is incompatible with that of a release
	go -C $(APIGUARD) test -vet=off -count=1 ./...

conformance: ## Score httpcache with the public suite of HTTP cache tests; needs Node.js and npm
	node httpcache/conformance/run.mjs ./examples/proxy

generate: ## Bring all generated code up to date
	go generate .
	go -C bench generate ./...

check-generated: ## Fail if generated code is stale
	go $(KGEN) -check ./...
	go run -race=false ./internal/generator/derive -check generated/generic/cache_gen.go
	go -C bench $(KGEN) -check ./...

vet: ## Build and vet every module, and check that its go.mod is tidy
	$(call each,mod tidy -diff)
	$(call each,build ./...)
	$(call each,vet ./...)

linter: $(LINTER) ## Install golangci-lint in your cache folder

$(LINTER):
	.ci/install-linter $(LINTER_VERSION) "$(LINTER_HOME)"

lint: linter ## Lint every module
	set -e; for module in $(MODULES); do (cd $$module && GOGC=300 "$(LINTER)" run ./...); done

# CHARTS= draws none. ARGS gives flags to bench and hitratio.
CHARTS := docs/img
CHART_FLAG = $(if $(CHARTS),-charts "$(abspath $(CHARTS))")
TRACE_FLAG = $(if $(TRACES),-traces "$(abspath $(TRACES))")

bench: ## Measure speed, allocations and memory beside other caches, and draw the speed
	go -C bench run ./cmd/speed $(CHART_FLAG) $(ARGS)

hitratio: ## Measure and draw hit ratios beside other caches; TRACES=dir adds real traces
	go -C bench run ./cmd/hitratio $(TRACE_FLAG) $(CHART_FLAG) $(ARGS)

bench-bytes: ## Measure the heap of full caches against MaxBytes, and of empty ones
	go -C bench run ./cmd/bytes

bench-policies: ## Measure and draw every eviction policy; needs TRACES=dir
	go -C bench run ./cmd/policies $(TRACE_FLAG) $(CHART_FLAG)

bench-scale: ## Measure up to 64 goroutines and 10M entries, with pauses; needs 3 GB of memory
	go -C bench run ./cmd/scale

bench-footprint: ## Measure the lines, build time and binary size that a cache adds
	go -C bench run ./cmd/footprint

soak: ## Check the caches through 5 minutes of mixed load, or SOAK=duration
	go -C bench run -tags kgeninvariants ./cmd/soak $(if $(SOAK),-duration $(SOAK))
