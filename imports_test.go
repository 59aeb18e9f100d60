package kgen_test

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/mod/modfile"
	"golang.org/x/mod/semver"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
)

// A program pays only for the libraries of the packages that it imports.
func TestPackagesKeepToTheirLibraries(t *testing.T) {
	if err := testmod.Use("./..."); err != nil {
		t.Fatal(err)
	}
	const xxhash, msgpack = "github.com/cespare/xxhash/", "github.com/vmihailenco/msgpack/"
	for pattern, allowed := range map[string][]string{
		".":                  nil,
		"./admin":            nil,
		"./observe":          nil,
		"./storetest":        nil,
		"./generated/...":    {xxhash},
		"./codec":            {msgpack},
		"./snapshot":         {xxhash, msgpack},
		"./httpcache":        {xxhash, "github.com/tidwall/btree"},
		"./rediscache":       {xxhash, msgpack, "github.com/redis/rueidis"},
		"./observe/kgenotel": {"go.opentelemetry.io/otel"},
		"./observe/kgenprom": {"github.com/prometheus/"},
	} {
		out, err := testmod.Go("list", "-deps", `-f={{if and .Module .Module.Main}}{{join .Imports "\n"}}{{end}}`, pattern)
		if err != nil {
			t.Fatalf("listing %s: %v", pattern, err)
		}
		allowed = append(allowed, testmod.Root)
		for path := range strings.FieldsSeq(out) {
			host, _, _ := strings.Cut(path, "/")
			if strings.Contains(host, ".") && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(path, prefix) }) {
				t.Errorf("%s brings in %s", pattern, path)
			}
		}
	}
}

// Every requirement in go.mod is one for kgen's users too. These are versions that
// services are known to hold, so asking for a later one is a decision, made here.
func TestGoModAsksForLittle(t *testing.T) {
	const never = "v0.0.0-0"
	ceilings := map[string]string{
		"github.com/hashicorp/go-metrics":     "v0.5.4",
		"github.com/hashicorp/memberlist":     "v0.5.1",
		"github.com/prometheus/client_golang": "v1.21.1",
		"github.com/prometheus/common":        "v0.62.0",
		"github.com/redis/rueidis":            "v1.0.71",
		"go.opentelemetry.io/otel":            "v1.41.0",
		"go.opentelemetry.io/otel/sdk":        never,
		"go.opentelemetry.io/otel/sdk/metric": never,
		"golang.org/x/net":                    "v0.56.0",
		"golang.org/x/sync":                   "v0.21.0",
		"golang.org/x/sys":                    "v0.46.0",
		"golang.org/x/text":                   "v0.38.0",
		"golang.org/x/time":                   "v0.9.0",
		"golang.org/x/tools":                  "v0.46.0",
		"google.golang.org/protobuf":          "v1.36.1",
	}
	text, err := os.ReadFile("go.mod")
	if err != nil {
		t.Fatal(err)
	}
	f, err := modfile.Parse("go.mod", text, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range f.Require {
		switch ceiling := ceilings[r.Mod.Path]; {
		case ceiling == never:
			t.Errorf("go.mod requires %s; move the tests that need it to a module of their own", r.Mod.Path)
		case ceiling != "" && semver.Compare(r.Mod.Version, ceiling) > 0:
			t.Errorf("go.mod raises its users to %v, from %s", r.Mod, ceiling)
		}
	}
}

// A service on older libraries adds a prebuilt cache, keeps its versions, and
// still builds. Raft and the log SDK do not build with the newest versions of
// their own dependencies. The test downloads these modules.
func TestImportKeepsAServicesVersions(t *testing.T) {
	tier.Exhaustive(t)
	const goMod = `module example.com/service

go 1.26.0

require (
	github.com/hashicorp/raft v1.7.3
	github.com/prometheus/client_golang v1.22.0
	go.opentelemetry.io/otel/sdk/log v0.20.0
	golang.org/x/net v0.57.0
	golang.org/x/sys v0.47.0
	google.golang.org/protobuf v1.36.5
)
`
	const program = `package main

import (
	_ "github.com/hashicorp/raft"
	_ "github.com/prometheus/client_golang/prometheus"
	_ "go.opentelemetry.io/otel/sdk/log"
	_ "golang.org/x/net/netutil"
)

func main() {}
`
	checkout, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	if err := testmod.Use("./generated/stringbytes"); err != nil {
		t.Fatal(err)
	}
	service := testmod.Module{Dir: t.TempDir()}
	write := func(name, text string) {
		if err := os.WriteFile(filepath.Join(service.Dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	online := []string{"GOPROXY=" + os.Getenv("GOPROXY"), "GOFLAGS=" + testmod.Flags()}
	run := func(args ...string) string {
		out, err := service.Run(t.Context(), online, "go", args...)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	versions := func() map[string]string {
		run("mod", "tidy")
		versions := map[string]string{}
		for module := range strings.FieldsSeq(run("list", "-deps", "-f={{with .Module}}{{.Path}}@{{.Version}}{{end}}")) {
			path, version, _ := strings.Cut(module, "@")
			versions[path] = version
		}
		return versions
	}

	write("go.mod", goMod)
	write("main.go", program)
	before := versions()

	run("mod", "edit", "-require="+testmod.Root+"@v0.0.0", "-replace="+testmod.Root+"="+checkout)
	write("cache.go", `package main; import _ "`+testmod.Root+`/generated/stringbytes"`)
	after := versions()
	if after[testmod.Root] == "" {
		t.Fatalf("kgen is not among the service's modules: %v", after)
	}
	for _, path := range slices.Sorted(maps.Keys(before)) {
		if after[path] != before[path] {
			t.Errorf("kgen takes %s from %s to %s", path, before[path], after[path])
		}
	}
	run("build")
}
