//go:build !nosim

package main

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/internal/test/testmod"
)

func TestNosimLinksNoGeneratedCode(t *testing.T) {
	generated := func(tags string) bool {
		out, err := testmod.Go("list", "-tags", tags, "-deps", "-f", "{{.GoFiles}}", ".")
		if err != nil {
			t.Fatal(err)
		}
		return strings.Contains(out, "_kgen.go")
	}
	if with, without := generated(""), generated("nosim"); !with || without {
		t.Errorf("generated code is linked: %v by default, %v with nosim", with, without)
	}
}

func TestSVGSparesALogOnStandardInput(t *testing.T) {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	defer func(stdin *os.File) { os.Stdin = stdin }(os.Stdin)
	os.Stdin = log

	var stderr strings.Builder
	if run([]string{"sim", "-svg", log.Name()}, io.Discard, &stderr) != exitUsage || !strings.Contains(stderr.String(), "would overwrite the log") {
		t.Error(&stderr)
	}
}

func TestSimProgress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		p := new(progress)
		p.show(&screen, time.Second)() // too short to show

		stop := p.show(&screen, time.Second)
		_, _ = io.WriteString(p, strings.Repeat("k", 200_000))
		time.Sleep(1500 * time.Millisecond)
		p.replays.Total.Store(4)
		time.Sleep(time.Second)
		stop()

		want := []string{"", "0.2 MB read", "0 of 4 replays done", "                   ", ""}
		if got := strings.Split(screen.String(), "\r"); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
