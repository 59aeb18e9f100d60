package rediscache_test

import (
	"bufio"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/internal/test/testmod"
	"github.com/kgen/kgen/internal/test/tier"
	"github.com/kgen/kgen/rediscache"
)

// An oldProcess is a store of the first release. It takes the lines that
// testdata/release/main.go does, and returns that program's answers.
type oldProcess func(line string) (answer string)

const firstRelease = "4e97a70"

func TestSharesAPrefixWithTheFirstRelease(t *testing.T) {
	tier.Exhaustive(t)
	if err := exec.Command("git", "cat-file", "-e", firstRelease).Run(); err != nil {
		t.Skip("the first release is not in this checkout's history; its commands are tested all the same")
	}
	t.Parallel()
	source, err := testmod.New(t.TempDir(), testmod.Root) // for today's libraries, which are built already
	must(t, err)
	run := func(dir string, args ...string) {
		_, err := testmod.Module{Dir: dir}.Run(t.Context(), nil, args[0], args[1:]...)
		must(t, err)
	}
	archive := filepath.Join(source.Dir, "source.tar")
	run("..", "git", "archive", "-o", archive, firstRelease, ":!go.mod", ":!go.sum")
	run(source.Dir, "tar", "-xf", archive)
	must(t, os.CopyFS(filepath.Join(source.Dir, "release"), os.DirFS("testdata/release")))
	run(source.Dir, "go", "mod", "edit", "-droprequire="+testmod.Root, "-dropreplace="+testmod.Root)
	run(source.Dir, "go", "build", "-o", "old", "./release")

	server := redistest.Start(t)
	cfg := config(server.URL())
	cmd := exec.CommandContext(t.Context(), filepath.Join(source.Dir, "old"), cfg.URL, cfg.Prefix)
	cmd.Stderr = os.Stderr
	in, err := cmd.StdinPipe()
	must(t, err)
	out, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	defer func() {
		in.Close()
		must(t, cmd.Wait())
	}()
	answers := bufio.NewScanner(out)
	testSharing(t, cfg, func(line string) string {
		fmt.Fprintln(in, line)
		answers.Scan()
		return answers.Text()
	})
}

// It sends the commands of the first release, and needs no history.
func TestSharesAPrefixWithTheFirstReleasesCommands(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	server := redistest.Start(t)
	cfg := config(server.URL())
	script, err := os.ReadFile("testdata/release/store.lua")
	must(t, err)
	isLease := regexp.MustCompile(`#kgen-lease:...$`).MatchString
	names := func() []string { return strings.Fields(strings.Trim(server.Text("KEYS", cfg.Prefix+"*"), "[]")) }
	var loading, token string
	testSharing(t, cfg, func(line string) string {
		call, key, _ := strings.Cut(line, " ")
		switch name := cfg.Prefix + key; call {
		case "GetOrLoad":
			loading, token = name, rand.Text()
			for ; ; time.Sleep(10 * time.Millisecond) {
				if value := server.Text("GET", name); value != absent {
					return value
				}
				if server.Text("SET", rediscache.LeaseOf(name), token, "NX", "PX", "3600000") == absent {
					continue
				}
				if server.Text("GET", name) == absent {
					return "loading"
				}
			}
		case "Delete":
			server.Do("UNLINK", rediscache.LeaseOf(name), name)
		case "Clear":
			server.Do(append([]string{"UNLINK"}, names()...)...)
		case "Entries":
			return strings.ReplaceAll(strings.Join(slices.DeleteFunc(names(), isLease), ""), cfg.Prefix, "")
		default:
			server.Do("EVAL", string(script), "2", rediscache.LeaseOf(loading), loading, token, line, "3600000")
			return line
		}
		return ""
	})
}

func testSharing(t *testing.T, cfg rediscache.Config, old oldProcess) {
	cfg.NotFoundTTL = time.Hour
	store := openText(t, cfg)
	want := func(line, answer string) {
		t.Helper()
		if got := old(line); got != answer {
			t.Fatalf("the old process answers %q with %q; want %q", line, got, answer)
		}
	}
	const pause = 1200 * time.Millisecond // after which a load could be overdue

	t.Log("absence and leases are no entries, and absence holds up no load")
	wantNotFound(t, store, "absent", notFound)
	finish := beginLoad(t, store, "new")
	want("Entries", "")
	want("GetOrLoad absent", "loading")
	want("old", "old")
	wantLoad(t, store, "absent", "unused", "old")

	t.Log("each waits for the other's load")
	done := make(chan error)
	time.AfterFunc(pause, func() { done <- finish() })
	want("GetOrLoad new", "slow")
	must(t, <-done)
	want("GetOrLoad old", "loading")
	waiter := make(chan string)
	go func() {
		value, _ := store.GetOrLoad(t.Context(), "old", loadOf("unused"))
		waiter <- value
	}()
	time.Sleep(pause)
	want("old", "old")
	wantMessage(t, waiter, "old")

	t.Log("each one's removals win over the other's load")
	for line, remove := range map[string]func() error{
		"Delete k": func() error { return store.Delete(t.Context(), "k") },
		"Clear":    func() error { return store.Clear(t.Context()) },
	} {
		finish := beginLoad(t, store, "k")
		want(line, "")
		must(t, finish())
		want("GetOrLoad k", "loading")
		must(t, remove())
		want("stale", "stale")
		wantValue(t, store, "k", absent)
	}

	t.Log("a load that has lost its lease leaves alone the one that follows")
	finish = beginLoad(t, store, "k")
	want("Delete k", "")
	want("GetOrLoad k", "loading")
	must(t, finish())
	want("fresh", "fresh")
	wantValue(t, store, "k", "fresh")
}
