//go:build linux || darwin

package kgen_test

import (
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/test/tier"
)

// The TTL lies beyond the horizon when the process stops, and has passed when it wakes.
const frozenTTL, frozenFor = 1200 * time.Millisecond, 2 * time.Second

// Each case runs in a process of its own, since the first read after a freeze
// renews the horizon for all.
func TestFrozenProcessServesNoExpiredEntry(t *testing.T) {
	tier.Slow(t)
	t.Parallel()
	for name, cfg := range map[string]kgen.Config{"exact": {}, "coarse": {ClockResolution: 10 * time.Millisecond}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			if os.Getenv("KGEN_FROZEN") != "" {
				readAcrossFreeze(t, cfg)
				return
			}
			// In some children the overdue timers run before the read, which leaves the counter untested.
			var children sync.WaitGroup
			for range 4 {
				children.Go(func() { runAndWake(t) })
			}
			children.Wait()
		})
	}
}

func readAcrossFreeze(t *testing.T, cfg kgen.Config) {
	c := newStrings(t, cfg)
	if err := c.Set("key", "value", frozenTTL); err != nil {
		t.Fatal(err)
	}
	written := time.Now()
	c.Get("key")
	if err := syscall.Kill(os.Getpid(), syscall.SIGSTOP); err != nil {
		t.Fatal(err)
	}
	// The signal may take a moment. A sleep would let the cache's timers run first.
	for time.Since(written) < frozenFor {
		continue
	}
	if _, ok := c.Get("key"); ok {
		t.Errorf("an entry with a TTL of %v is served after %v", frozenTTL, time.Since(written))
	}
}

// runAndWake runs t in a child, waits until that has stopped, and has it go on after frozenFor.
func runAndWake(t *testing.T) {
	var out strings.Builder
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(child.Environ(), "KGEN_FROZEN=1", "GOMAXPROCS=1", "GODEBUG=asyncpreemptoff=1")
	child.Stdout, child.Stderr = &out, &out
	if err := child.Start(); err != nil {
		t.Error(err)
		return
	}
	var status syscall.WaitStatus
	if _, err := syscall.Wait4(child.Process.Pid, &status, syscall.WUNTRACED, nil); err != nil || status.Exited() {
		t.Errorf("the child has not stopped: status %#x, error %v", status, err)
	}
	time.Sleep(frozenFor)
	if err := child.Process.Signal(syscall.SIGCONT); err != nil {
		t.Error(err)
	}
	if err := child.Wait(); err != nil {
		t.Errorf("%v\n%s", err, &out)
	}
}
