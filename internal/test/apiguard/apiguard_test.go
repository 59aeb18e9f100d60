package apiguard_test

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/kgen/kgen/internal/test/apiguard"
)

var (
	record = flag.String("record", "", "first record the API as that of the release with this `name`")
	from   = flag.String("from", checkout, "the `folder` of the source that -record reads")
)

const checkout = "../../.."

func TestReleasesAreStillServed(t *testing.T) {
	if *record != "" {
		if err := recordRelease(*record, *from); err != nil {
			t.Fatal(err)
		}
	}
	releases, err := filepath.Glob("testdata/*.txtar")
	if err != nil || len(releases) == 0 {
		t.Fatalf("found no release: %v", err)
	}
	for _, release := range releases {
		recorded, err := os.ReadFile(release)
		if err != nil {
			t.Fatal(err)
		}
		breaks, err := apiguard.Check(checkout, recorded)
		if err != nil {
			t.Fatal(err)
		}
		if len(breaks) > 0 {
			t.Errorf("incompatible with %s:\n%s", release, strings.Join(breaks, "\n"))
		}
	}
}

func recordRelease(name, dir string) error {
	recorded, err := apiguard.Record(dir)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(filepath.Join("testdata", name+".txtar"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(recorded)
	return errors.Join(err, f.Close())
}

const library = `package lib

const Ratio, Mark, Limit = 0.1, 'x', uint8(7)

var Default Config

type Config struct { Size int; name string }

type Entry[K comparable, V any] struct { Key K; hits int }

type Box[V any] struct { value V }

type List struct { items []int }

type Store interface { Get() int }

type Option interface { apply() }

type Size int

func (Size) apply() {}

type base struct{}

func (base) Close() {}

type Cache[V any] struct { base }

func (*Cache[V]) Len() int { return 0 }

func New[V any](Config, ...Option) *Cache[V] { return nil }
`

func TestChanges(t *testing.T) {
	dir := t.TempDir()
	if err := writeModule(dir, library); err != nil {
		t.Fatal(err)
	}
	recorded, err := apiguard.Record(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, tt := range []struct{ name, old, new, want string }{
		{"none", "", "", ""},
		{"new field", "Size int;", "Size, More int;", ""},
		{"new function", "var Default", "func More() {}\nvar Default", ""},
		{"new field of a comparable parameter", "hits int", "last K", ""},
		{"new slice beside a slice", "items []int", "items, more []int", ""},
		{"box stays comparable", "value V", "value, spare V", ""},

		{"function removed", "func New", "func Make", "New: removed"},
		{"result changed", "Len() int", "Len() uint", "Len: changed from func() int to func() uint"},
		{"promoted method removed", "{ base }", "{}", "Close"},
		{"constant changed", "0.1", "0.2", "Ratio: value changed"},
		{"variable changed", "Default Config", "Default *Config", "Default: changed"},
		{"option no longer one", "func (Size) apply() {}", "", "Size: no longer implements Option"},
		{"package removed", "package lib", "package main", "package removed"},
		{"config holds a slice", "name string", "name []byte", "Config: no longer comparable"},
		{"generic struct holds a function", "hits int", "hits func()", "Entry: no longer comparable"},
		{"generic struct holds any value", "hits int", "hits [1]V", "Entry: no longer comparable"},
		{"box holds a slice", "value V", "value []V", "Box: no longer comparable"},
		{"interface grows", "Get() int", "Get() int; Put()", "Store: interface gained the method Put"},
		{"interface is sealed", "Get() int", "Get() int; put()", "Store.put: added unexported method"},
		{"sealed interface grows", "{ apply() }", "{ apply(); Name() }", "Option: interface gained the method Name"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			if !strings.Contains(library, tt.old) {
				t.Fatalf("the library has no %q", tt.old)
			}
			if err := writeModule(dir, strings.Replace(library, tt.old, tt.new, 1)); err != nil {
				t.Fatal(err)
			}
			breaks, err := apiguard.Check(dir, recorded)
			if err != nil {
				t.Fatal(err)
			}
			found := slices.ContainsFunc(breaks, func(b string) bool { return strings.Contains(b, tt.want) })
			if found != (tt.want != "") {
				t.Errorf("got %q, want %q", breaks, tt.want)
			}
		})
	}
}

func TestAnEmptyArchiveIsAnError(t *testing.T) {
	if _, err := apiguard.Check(checkout, nil); err == nil {
		t.Error("Check passed with nothing to compare")
	}
}

// writeModule makes dir a module with source as its package lib.
func writeModule(dir, source string) error {
	return errors.Join(
		os.MkdirAll(filepath.Join(dir, "lib"), 0o777),
		os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module example.com\n\ngo 1.26\n"), 0o666),
		os.WriteFile(filepath.Join(dir, "doc.go"), []byte("package example\n"), 0o666),
		os.WriteFile(filepath.Join(dir, "lib", "lib.go"), []byte(source), 0o666))
}

func Example() {
	dir, err := os.MkdirTemp("", "")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	if err := writeModule(dir, "package lib; func Get() {}"); err != nil {
		log.Fatal(err)
	}
	recorded, err := apiguard.Record(dir)
	if err != nil {
		log.Fatal(err)
	}
	if err := writeModule(dir, "package lib; func Fetch() {}"); err != nil {
		log.Fatal(err)
	}
	fmt.Println(apiguard.Check(dir, recorded))
	// Output: [example.com/lib: Get: removed] <nil>
}
