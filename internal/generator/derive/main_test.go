package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/kgen/kgen/internal/test/tier"
)

func TestOutputIsCurrent(t *testing.T) {
	tier.Slow(t)
	if err := update("../../../generated/generic/cache_gen.go", true); err != nil {
		t.Error(err)
	}
}

func TestCheckRefusesAStaleFileAndLeavesIt(t *testing.T) {
	tier.Slow(t)
	path := filepath.Join(t.TempDir(), "cache_gen.go")
	if err := os.WriteFile(path, []byte(header), 0o666); err != nil {
		t.Fatal(err)
	}
	if update(path, true) == nil {
		t.Error("a file with nothing but the header passes")
	}
	if text, err := os.ReadFile(path); string(text) != header {
		t.Errorf("the file now holds %.80q, %v", text, err)
	}
}
