//go:build !nosim

package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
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

func TestSimAdviceRunsAsPrinted(t *testing.T) {
	tier.Slow(t)
	module, err := testmod.New(t.TempDir(), "example.com/app")
	if err = errors.Join(err, testmod.Use(testmod.Root+"/runtime")); err != nil {
		t.Fatal(err)
	}
	write := func(name, text string) string {
		path := filepath.Join(module.Dir, name)
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
		return path
	}
	var text strings.Builder
	for i := range 500 {
		fmt.Fprintf(&text, "small%d 100\nsmall%d 100\nlarge%d 4000\n", i%25, 25+i%25, i)
	}
	log := write("log", text.String())

	var directive, body string
	for want, args := range map[string][]string{"MaxSize: 20_000": {"-size", "20000"}, "CostAware": {"-size", "10KiB", "-bytes", "2"}} {
		var out strings.Builder
		if run(append([]string{"sim", "-key", "1", "-policy", "lru", log}, args...), &out, &out) != exitOK {
			t.Fatal(&out)
		}
		code := strings.Split(out.String(), "\n\t")
		if len(code) != 3 || !strings.Contains(code[2], want) {
			t.Fatalf("want a directive and a Config with %s at the end of\n%s", want, &out)
		}
		directive = code[1]
		body += "{\n" + code[2] + "if err != nil { panic(err) }\ncache.Close()\n}\n"
	}
	write("main.go", fmt.Sprintf("package main\n\nimport %q\n\n%s\nfunc main() {\n%s}\n", testmod.Root, directive, body))
	t.Chdir(module.Dir)
	t.Setenv("GOFLAGS", testmod.Flags())
	var out strings.Builder
	if run([]string{"."}, &out, &out) != exitOK {
		t.Fatal(&out)
	}
	if _, err := module.Run(t.Context(), nil, "go", "run", "."); err != nil {
		t.Error(err)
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
