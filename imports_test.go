package kgen_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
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
		out, err := exec.Command("go", "list", "-deps", `-f={{if and .Module .Module.Main}}{{join .Imports "\n"}}{{end}}`, pattern).Output()
		if err != nil {
			t.Fatalf("listing %s: %v", pattern, err)
		}
		allowed = append(allowed, testmod.Root)
		for path := range strings.FieldsSeq(string(out)) {
			host, _, _ := strings.Cut(path, "/")
			if strings.Contains(host, ".") && !slices.ContainsFunc(allowed, func(prefix string) bool { return strings.HasPrefix(path, prefix) }) {
				t.Errorf("%s brings in %s", pattern, path)
			}
		}
	}
}
