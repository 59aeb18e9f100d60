package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
)

// TestScripts runs testdata/*.txtar, each in a module example.com/app that
// requires this checkout. Set KGEN_UPDATE=1 to rewrite what they compare with.
//
// They run a kgen that is built once, and without the race detector, which
// would multiply their cost. TestPrebuiltCachesAreCurrent runs under it.
func TestScripts(t *testing.T) {
	tier.Slow(t)
	runScripts(t, "testdata")
}

// TestLongScripts runs those that load other platforms, run cgo or vendor.
func TestLongScripts(t *testing.T) {
	tier.Exhaustive(t)
	runScripts(t, "testdata/long")
}

func runScripts(t *testing.T, dir string) {
	bin := t.TempDir()
	if _, err := testmod.Go("build", "-race=false", "-ldflags=-s -w", "-o", bin, "."); err != nil {
		t.Fatal(err)
	}
	goEnv := map[string]string{}
	out, err := testmod.Go("env", "-json", "GOCACHE", "GOMODCACHE")
	if err == nil {
		err = json.Unmarshal([]byte(out), &goEnv)
	}
	if err != nil {
		t.Fatal(err)
	}

	testscript.Run(t, testscript.Params{
		Dir:           dir,
		UpdateScripts: os.Getenv("KGEN_UPDATE") != "",
		Setup: func(env *testscript.Env) error {
			for name, value := range goEnv {
				env.Setenv(name, value)
			}
			// Optimising the scripts' caches would take most of the time.
			env.Setenv("GOFLAGS", testmod.Flags("-race=false", "'-gcflags=example.com/app/...=-N -l -dwarf=false'"))
			env.Setenv("GOPROXY", "off")
			env.Setenv("GOTOOLCHAIN", "local")
			env.Setenv("GOGC", "400") // the tools are short-lived
			env.Setenv("PATH", bin+string(os.PathListSeparator)+env.Getenv("PATH"))
			return writeModule(env.WorkDir)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"age":       age,
			"untouched": untouched,
			"replace":   replace,
			"prepend":   prepend,
			"windows":   windows,
			"status":    status,
		},
	})
}

func writeModule(dir string) error {
	_, err := testmod.New(dir, "example.com/app")
	return err
}

var longAgo = time.Date(2001, time.February, 3, 4, 5, 6, 0, time.UTC)

// age gives files a modification time that untouched knows.
func age(ts *testscript.TestScript, _ bool, files []string) {
	for _, file := range files {
		ts.Check(os.Chtimes(ts.MkAbs(file), longAgo, longAgo))
	}
}

// untouched checks that files have not been written since age.
func untouched(ts *testscript.TestScript, neg bool, files []string) {
	for _, file := range files {
		info, err := os.Stat(ts.MkAbs(file))
		ts.Check(err)
		if info.ModTime().Equal(longAgo) == neg {
			ts.Fatalf("%s was last written at %v", file, info.ModTime())
		}
	}
}

// replace takes a file, a text that it must hold, and another for its place.
func replace(ts *testscript.TestScript, _ bool, args []string) {
	text := ts.ReadFile(args[0])
	if !strings.Contains(text, args[1]) {
		ts.Fatalf("%s does not hold %q", args[0], args[1])
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(text, args[1], args[2])), 0o666))
}

// prepend puts the text of one file before that of another.
func prepend(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(ts.ReadFile(args[0])+ts.ReadFile(args[1])), 0o666))
}

// windows saves files again with a byte order mark and CRLF.
func windows(ts *testscript.TestScript, _ bool, files []string) {
	for _, file := range files {
		ts.Check(os.WriteFile(ts.MkAbs(file), []byte("\ufeff"+strings.ReplaceAll(ts.ReadFile(file), "\n", "\r\n")), 0o666))
	}
}

// status takes an exit status, and arguments with which kgen must end in it.
func status(ts *testscript.TestScript, _ bool, args []string) {
	if err, want := ts.Exec("kgen", args[1:]...), "exit status "+args[0]; fmt.Sprint(err) != want {
		ts.Fatalf("kgen ended with %v, want %s", err, want)
	}
}

// The committed caches are what the generator makes of the templates today.
func TestPrebuiltCachesAreCurrent(t *testing.T) {
	tier.Slow(t)
	var stderr bytes.Buffer
	if run([]string{"-check", "../../generated/..."}, io.Discard, &stderr) != exitOK {
		t.Error(&stderr)
	}
}

// BenchmarkThirtyCaches generates a package of 30 different caches from nothing.
// The target is 3 s with a warm build cache.
func BenchmarkThirtyCaches(b *testing.B) {
	source := "package app\n\nimport \"net/http\"\n\ntype Route struct{ Host, Path string; Port int }\n\nvar _ http.Header\n\n"
	keys := []string{"uint64", "string", "[]byte", "Route", "net/netip.Addr", "any"}
	values := []string{"int", "[]byte", "*http.Request", "time.Time", "http.Cookie"}
	policies := []string{"adaptive", "lru", "fifo"}
	for i := range 30 {
		source += fmt.Sprintf("//kgen:cache Cache%d key=%s value=%s policy=%s\n", i, keys[i%len(keys)], values[i%len(values)], policies[i/10])
	}
	dir := b.TempDir()
	if err := writeModule(dir); err != nil {
		b.Fatal(err)
	}
	b.Chdir(dir)
	if err := os.WriteFile("app.go", []byte(source), 0o666); err != nil {
		b.Fatal(err)
	}

	generate := func() {
		var stderr bytes.Buffer
		if run(nil, io.Discard, &stderr) != exitOK {
			b.Fatal(&stderr)
		}
		outputs, _ := filepath.Glob("*_kgen.go")
		if len(outputs) != 30 {
			b.Fatalf("got %d files", len(outputs))
		}
		for _, name := range outputs {
			if err := os.Remove(name); err != nil {
				b.Fatal(err)
			}
		}
	}
	generate() // warms the build cache
	for b.Loop() {
		generate()
	}
}

func Example() {
	run([]string{"-chekc"}, os.Stdout, os.Stdout)
	// Output:
	// kgen: flag provided but not defined: -chekc
	// Run kgen -h for usage.
}
