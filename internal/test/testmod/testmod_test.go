package testmod_test

import (
	"testing"

	"github.com/kgen/kgen/internal/test/testmod"
)

func TestFlagsKeepOnlyHowToCompile(t *testing.T) {
	for own, want := range map[string]string{
		"": "",
		"-mod=mod --mod=vendor -modfile=other.mod -tags=nosim -json -cover -count=1 -x -pgo=off": "",
		"-mod=mod -trimpath --race -p=3":                          "-trimpath --race -p=3 ",
		`'-gcflags=all=-N -mod' '-tags=a -race' "-ldflags=-s -w"`: `'-gcflags=all=-N -mod' "-ldflags=-s -w" `,
	} {
		t.Setenv("GOFLAGS", own)
		if got, want := testmod.Flags("-v"), want+"-buildvcs=false -v"; got != want {
			t.Errorf("with GOFLAGS=%s\n got %s\nwant %s", own, got, want)
		}
	}
}
