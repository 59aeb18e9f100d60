// Package lease lets one node at a time load a key. A lease only saves work:
// versions keep the data right even if two nodes hold one.
package lease

import (
	"sync"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/generated/stringany"
)

// maxBytes bounds the leases of a node. Beyond it some are forgotten early.
const maxBytes = 16 << 20

// A Table holds the leases that a node has granted, or been told of.
type Table struct {
	mu       sync.Mutex
	versions *stringany.Cache // of hlc.Version
}

// NewTable returns an empty table. It starts no goroutine.
func NewTable() *Table {
	const overhead = 100
	versions, err := stringany.New(kgen.Config{MaxCost: maxBytes, ShardCount: 1},
		kgen.Weigher(func(key string, _ any) int64 { return int64(len(key)) + overhead }))
	if err != nil {
		panic(err) // the configuration is valid
	}
	return &Table{versions: versions}
}

// Acquire grants the lease on key for ttl, under the given version, unless it is
// taken. A lease that is not above seen has lost to a write, and does not count.
func (t *Table) Acquire(key string, seen hlc.Time, version hlc.Version, ttl time.Duration) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if held, ok := t.versions.Peek(key); ok && held.(hlc.Version).Time > seen {
		return false
	}
	_ = t.versions.Set(key, version, ttl) // any key fits, and the cache is never closed
	return true
}

// Renew gives a lease ttl to run, or ends it if that is not positive.
func (t *Table) Renew(key string, version hlc.Version, ttl time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if held, _ := t.versions.Peek(key); held != version {
		return
	}
	if ttl > 0 {
		t.versions.Touch(key, ttl)
	} else {
		t.versions.Delete(key)
	}
}
