package snapshot_test

import (
	"bufio"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/uint64bytes"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/snapshot"
)

// wantFile checks that path is a whole snapshot of so many entries.
func wantFile(t *testing.T, path string, entries int64) {
	t.Helper()
	cache := empty(t)
	must(t, snapshot.LoadFile(path, cache))
	wantRightValues(t, cache)
	if cache.Size() != entries {
		t.Errorf("%s holds %d entries, want %d", path, cache.Size(), entries)
	}
}

// beside returns the other files in the directory of path.
func beside(t *testing.T, path string) []string {
	t.Helper()
	all, err := filepath.Glob(filepath.Join(filepath.Dir(path), "*"))
	must(t, err)
	return slices.DeleteFunc(all, func(other string) bool { return other == path })
}

// previous returns the path of a snapshot of 3 entries, alone in its directory.
func previous(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "cache.snapshot")
	must(t, snapshot.SaveFile(path, filled(t, 3)))
	return path
}

func wantUntouched(t *testing.T, path string) {
	t.Helper()
	wantFile(t, path, 3)
	if others := beside(t, path); len(others) > 0 {
		t.Errorf("left behind: %v", others)
	}
}

func needUnixFiles(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs permission bits and symbolic links")
	}
}

func TestFileMode(t *testing.T) {
	needUnixFiles(t)
	path := previous(t)
	for _, want := range []fs.FileMode{0o600, 0o666, 0o440} {
		if want != 0o600 {
			must(t, os.Chmod(path, want))
			must(t, snapshot.SaveFile(path, filled(t, 3)))
		}
		info, err := os.Stat(path)
		must(t, err)
		if info.Mode() != want {
			t.Errorf("the mode is %v, want %v", info.Mode(), want)
		}
	}
	wantUntouched(t, path)
}

func TestSymbolicLinks(t *testing.T) {
	needUnixFiles(t)
	t.Chdir(t.TempDir())
	must(t, os.MkdirAll("volume/deep", 0o700))
	must(t, os.Symlink("volume/deep", "dir"))
	must(t, os.Symlink("../data", "dir/link"))
	must(t, os.Symlink("dir/link", "cache"))
	for _, n := range []int64{1, 2} { // the first time, the link dangles
		must(t, snapshot.SaveFile("cache", filled(t, uint64(n))))
		wantFile(t, "volume/data", n)
	}
	must(t, os.Symlink("loop", "loop"))
	wantError(t, snapshot.SaveFile("loop", empty(t)), nil, "too many symbolic links")
}

func TestPaths(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"bare", "with space [é]", strings.Repeat("n", 255)} {
		must(t, snapshot.SaveFile(name, filled(t, 1)))
		wantFile(t, name, 1)
	}
	wantError(t, snapshot.LoadFile("absent", empty(t)), fs.ErrNotExist, "absent")
	wantError(t, snapshot.SaveFile("absent/file", empty(t)), fs.ErrNotExist, "absent")
	wantError(t, snapshot.SaveFile(".", empty(t)), nil, "not a regular file")
	must(t, os.WriteFile("blank", nil, 0o600))
	wantError(t, snapshot.LoadFile("blank", empty(t)), snapshot.ErrDamaged, "load blank: damaged input: truncated after 0 bytes")
}

// interrupted is a cache that calls a function after the last of its entries,
// when a save has written blocks but not finished.
type interrupted struct {
	*uint64bytes.Cache
	by func()
}

func (c interrupted) Entries() iter.Seq[kgen.Entry[uint64, []byte]] {
	return func(yield func(kgen.Entry[uint64, []byte]) bool) {
		c.Cache.Entries()(yield)
		c.by()
	}
}

func TestFailedSaveChangesNothing(t *testing.T) {
	path, cache := previous(t), filled(t, 2000)
	wantError(t, snapshot.SaveFile(path, listOf[any](struct{}{})), nil, "an interface holds")
	wantUntouched(t, path)

	var saver sync.WaitGroup
	saver.Go(func() { t.Error("returned", snapshot.SaveFile(path, interrupted{cache, runtime.Goexit})) })
	saver.Wait()
	wantUntouched(t, path)

	wantError(t, snapshot.SaveFile(path, interrupted{cache, func() { cache.Close() }}), kgen.ErrClosed, path)
	wantUntouched(t, path)
}

func TestOverlappingSaves(t *testing.T) {
	path := previous(t)
	must(t, snapshot.SaveFile(path, interrupted{filled(t, 2000), func() {
		must(t, snapshot.SaveFile(path, filled(t, 5)))
		wantFile(t, path, 5)
	}}))
	wantFile(t, path, 2000)
}

func TestKilledDuringSave(t *testing.T) {
	tier.Slow(t)
	const childEnv = "SNAPSHOT_TEST_PATH"
	if path := os.Getenv(childEnv); path != "" {
		must(t, snapshot.SaveFile(path, interrupted{filled(t, 2000), func() {
			fmt.Println("saving")
			_, _ = io.Copy(io.Discard, os.Stdin) // until killed, or orphaned
		}}))
		return
	}

	path := previous(t)
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestKilledDuringSave$")
	child.Env = append(os.Environ(), childEnv+"="+path)
	_, err := child.StdinPipe()
	must(t, err)
	out, err := child.StdoutPipe()
	must(t, err)
	must(t, child.Start())
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "saving\n" {
		t.Fatalf("the child said %q, %v", line, err)
	}
	must(t, child.Process.Kill())
	if child.Wait() == nil {
		t.Fatal("the child finished")
	}
	wantFile(t, path, 3)

	temps := beside(t, path)
	if len(temps) != 1 {
		t.Fatalf("found %v, want the child's temporary file", temps)
	}
	partial := empty(t)
	wantError(t, snapshot.LoadFile(temps[0], partial), snapshot.ErrDamaged, "truncated")
	if partial.Size() == 0 {
		t.Error("the child was killed before it had written an entry")
	}

	// A later save clears the temporary file away, and no other old file.
	other, old := filepath.Join(filepath.Dir(path), "other.tmp"), time.Now().Add(-2*time.Hour)
	must(t, os.WriteFile(other, nil, 0o600))
	must(t, os.Chtimes(other, old, old))
	must(t, os.Chtimes(temps[0], old, old))
	must(t, snapshot.SaveFile(path, filled(t, 3)))
	must(t, os.Remove(other))
	wantUntouched(t, path)
}
