package kgen_test

import (
	"context"
	"errors"
	"strconv"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/bytesbytes"
)

// The behaviour of Cache is tested by internal/testgen, through the interface.
// What is here shows only in calls on a generated type.

func TestReadsLeaveTheirKeyOnTheStack(t *testing.T) {
	c := bytesbytes.NewWithDefaults()
	defer c.Close()
	if err := c.Set([]byte("1234"), []byte("value"), kgen.DefaultExpiration); err != nil {
		t.Fatal(err)
	}
	load := func(context.Context, []byte) ([]byte, time.Duration, error) { return nil, 0, errors.New("missed") }
	allocs := testing.AllocsPerRun(100, func() {
		var buffer [20]byte
		key := strconv.AppendInt(buffer[:0], 1234, 10)
		_, got := c.Get(key)
		_, _, gotWithTTL := c.GetWithTTL(key)
		_, peeked := c.Peek(key)
		_, found, setErr := c.GetOrSet(key, nil, kgen.DefaultExpiration)
		_, loadErr := c.GetOrLoad(t.Context(), key, load)
		if !got || !gotWithTTL || !peeked || !found || !c.Exists(key) || setErr != nil || loadErr != nil {
			t.Fatal("a read missed")
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations; want none", allocs)
	}
}

// Compute holds the only shard's mutex while the other calls run.
func TestHitsAndOverwritesTakeNoLock(t *testing.T) {
	c := newStrings(t, kgen.Config{
		ShardCount: 1, MaxBytes: 1 << 20, StatsEnabled: true,
		DefaultTTL: 2 * time.Hour, ExpireAfterAccess: true, RefreshAfter: time.Hour, MaxLifetime: 3 * time.Hour,
	})
	if err := c.Set("key", "old", kgen.DefaultExpiration); err != nil {
		t.Fatal(err)
	}
	load := func(context.Context, string) (string, time.Duration, error) { return "", 0, errors.New("missed") }
	done := make(chan struct{})
	_, _, err := c.Compute("other", func(string, bool) (string, time.Duration, kgen.Action) {
		go func() {
			defer close(done)
			old, _ := c.Get("key")
			setErr := c.Set("key", "new", kgen.DefaultExpiration)
			if got, err := c.GetOrLoad(t.Context(), "key", load); old != "old" || got != "new" {
				t.Errorf("read %q and then %q, with the errors %v and %v", old, got, setErr, err)
			}
		}()
		select {
		case <-done:
		case <-time.After(time.Minute):
			t.Error("a call waits for the mutex")
		}
		return "", 0, kgen.Keep
	})
	<-done
	if err != nil {
		t.Error(err)
	}
}
