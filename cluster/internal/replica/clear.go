package replica

import (
	"fmt"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// maxMarks is the most caches that can be cleared, since a mark stays for ever.
const maxMarks = 4096

// marks holds for each cleared cache, by prefix, the time of its latest Clear.
type marks struct {
	mu    sync.Mutex // for replacing times
	times atomic.Pointer[map[string]hlc.Time]
	fresh atomic.Bool // a mark has risen since the last sweep
}

func (m *marks) all() map[string]hlc.Time {
	if times := m.times.Load(); times != nil {
		return *times
	}
	return nil
}

func (m *marks) of(key string) hlc.Time {
	prefix, _ := protocol.Split(key)
	return m.all()[prefix]
}

// MayClear returns an error if there is no room for a mark on the cache.
func (s *Store) MayClear(prefix string) error {
	if all := s.marks.all(); len(all) >= maxMarks && all[prefix] == 0 {
		return fmt.Errorf("a cluster can clear at most %d different caches", maxMarks)
	}
	return nil
}

// Clear takes on marks: each invalidates the versions up to its own, in the cache
// whose prefix is its key.
func (s *Store) Clear(marks ...protocol.Entry) {
	m := &s.marks
	m.mu.Lock()
	defer m.mu.Unlock()
	times := map[string]hlc.Time{}
	for _, mark := range marks {
		if mark.Version.Time > m.of(mark.Key) {
			times[mark.Key] = mark.Version.Time
		}
	}
	if len(times) > 0 {
		merged := map[string]hlc.Time{}
		maps.Copy(merged, m.all())
		maps.Copy(merged, times)
		m.times.Store(&merged)
		m.fresh.Store(true)
	}
}

// Marks returns what [Store.Clear] has been given.
func (s *Store) Marks() (marks []protocol.Entry) {
	for prefix, t := range s.marks.all() {
		marks = append(marks, protocol.Entry{Key: prefix, Version: hlc.Version{Time: t}})
	}
	return marks
}
