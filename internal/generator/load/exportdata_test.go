//go:build unix

package load

import (
	"bytes"
	"errors"
	"fmt"
	"go/token"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"

	"github.com/kgen/kgen/internal/generator/source"
	"github.com/kgen/kgen/internal/test/tier"
)

// useLaterGo puts a go command on the PATH whose export data has an unknown version.
func useLaterGo(t *testing.T) {
	t.Helper()
	goCommand, lookErr := exec.LookPath("go")
	export, listErr := exec.Command("go", "list", "-export", "-f={{.Export}}", "cmp").Output()
	data, readErr := os.ReadFile(strings.TrimSpace(string(export)))
	if err := errors.Join(lookErr, listErr, readErr); err != nil {
		t.Fatal(err)
	}
	_, version, ok := bytes.Cut(data, []byte("$$B\nu"))
	if !ok {
		t.Fatal("the export data is not in the unified format")
	}
	version[0] = 99

	dir := t.TempDir()
	later := filepath.Join(dir, "later.a")
	script := fmt.Sprintf("#!/bin/sh\n'%s' \"$@\" | sed 's|\"Export\": \".*\"|\"Export\": \"%s\"|'\n", goCommand, later)
	if err := errors.Join(os.WriteFile(later, data, 0o666), os.WriteFile(filepath.Join(dir, "go"), []byte(script), 0o777)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
}

func TestTypesComeFromSourceIfExportDataIsTooNew(t *testing.T) {
	tier.Slow(t)
	config := &packages.Config{Mode: packages.NeedTypes}
	useLaterGo(t)
	if readsExportData(config) {
		t.Fatal("export data of version 99 was read")
	}
	pkgs, err := loadTypes(source.Config{Fset: token.NewFileSet()}, source.Build{}, []string{"container/list"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	const want = "func container/list.New() *container/list.List"
	if got := fmt.Sprint(pkgs[0].Types.Scope().Lookup("New")); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
