package replica_test

import (
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
	"github.com/kgen/kgen/cluster/internal/replica"
	"github.com/kgen/kgen/generated/stringbytes"
	"github.com/kgen/kgen/internal/backend/overdue"
)

type clock struct{ atomic.Int64 }

func (c *clock) Now() time.Time { return time.Unix(0, c.Load()) }

var prefix = protocol.Prefix("c")

// keys lie in the partitions 0 and 1, and so share watermarks.
var keys = func() (keys []string) {
	for i := 0; len(keys) < 8; i++ {
		if key := prefix + strconv.Itoa(i); placement.Of(key) == len(keys)%2 {
			keys = append(keys, key)
		}
	}
	return keys
}()

// newStore returns a store that votes on the partitions of keys.
func newStore(c *clock, capacity int64) *replica.Store {
	s, err := replica.New(replica.Config{
		NewValues: func(opts ...kgen.Option[string, []byte]) (replica.Values, error) {
			return stringbytes.NewFIFO(kgen.Config{MaxSize: capacity, Clock: c}, opts...)
		},
		Now:           c.Now,
		MaxTombstones: 2,
	})
	if err != nil {
		panic(err)
	}
	for p := range 2 {
		s.Assign(p, replica.Assignment{Owner: true}, protocol.Voting)
		s.Admit(p, 0, 0, false)
	}
	return s
}

func live(key string, t hlc.Time) protocol.Entry {
	return protocol.Entry{Key: key, State: protocol.Live, Version: hlc.Version{Time: t}, TTL: kgen.NoExpiration, Value: fmt.Append(nil, t)}
}

func Example() {
	s := newStore(new(clock), 1)
	s.Write(0, live(keys[0], 20))
	s.Write(0, live(keys[1], 30)) // evicts the first
	e := s.Fetch(keys[0])
	fmt.Println(e.State == protocol.Absent, e.Version.Time)
	fmt.Println(s.Write(0, live(keys[0], 10)) == protocol.Superseded)
	// Output:
	// true 20
	// true
}

// merge does what a node does over the network, and lets time pass in between.
func merge(to, from *replica.Store, partition int, meanwhile func()) {
	page := from.List(partition, 0, replica.Everything)
	meanwhile()
	for _, listed := range page.Entries {
		e := from.Fetch(listed.Key)
		if e.Key = listed.Key; e.State == protocol.Absent {
			e.Version = listed.Version
		}
		to.Repair(e)
	}
	to.Clear(from.Marks()...)
	to.MergeBounds(page)
}

func TestBoundsNeverFall(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := new(clock)
		stores := []*replica.Store{newStore(c, 3), newStore(c, 5)}
		bounds := []map[string]hlc.Time{{}, {}} // the least that each may be
		which, key := rapid.IntRange(0, 1), rapid.SampledFrom(keys)
		version := rapid.Custom(func(t *rapid.T) hlc.Time { return hlc.Time(rapid.IntRange(1, 200).Draw(t, "time")) })
		t.Repeat(map[string]func(*rapid.T){
			"write": func(t *rapid.T) {
				i, e := which.Draw(t, "store"), live(key.Draw(t, "key"), version.Draw(t, "version"))
				e.TTL = rapid.SampledFrom([]time.Duration{kgen.NoExpiration, 0, 1, 5}).Draw(t, "ttl")
				if rapid.Bool().Draw(t, "delete") {
					e.State, e.Value = protocol.Tombstone, nil
				}
				stores[i].Write(0, e)
				bounds[i][e.Key] = max(bounds[i][e.Key], e.Version.Time)
			},
			"load": func(t *rapid.T) {
				lease := protocol.Entry{Key: key.Draw(t, "key"), Version: hlc.Version{Time: version.Draw(t, "version")}, TTL: 3}
				stores[which.Draw(t, "store")].Read(&protocol.Message{Kind: protocol.Fence, Entry: lease})
			},
			"wait": func(t *rapid.T) {
				c.Add(1)
				stores[which.Draw(t, "store")].Sweep()
			},
			"clear": func(t *rapid.T) {
				i, mark := which.Draw(t, "store"), version.Draw(t, "version")/4
				stores[i].Clear(protocol.Entry{Key: prefix, Version: hlc.Version{Time: mark}})
				for _, key := range keys {
					bounds[i][key] = max(bounds[i][key], mark)
				}
			},
			"merge": func(t *rapid.T) {
				i, partition := which.Draw(t, "store"), which.Draw(t, "partition")
				merge(stores[i], stores[1-i], partition, func() { c.Add(1) })
				for _, key := range keys {
					if placement.Of(key) == partition {
						bounds[i][key] = max(bounds[i][key], bounds[1-i][key])
					}
				}
			},
			"": func(t *rapid.T) {
				i, key := which.Draw(t, "store"), key.Draw(t, "key")
				e := stores[i].Fetch(key)
				if e.Version.Time < bounds[i][key] || e.State == protocol.Live && string(e.Value) != fmt.Sprint(e.Version.Time) {
					t.Fatalf("store %d has %+v for %q, whose bound was %d", i, e, key, bounds[i][key])
				}
				if held, _ := stores[i].Tombstones(); held < 0 || held > 2 {
					t.Fatalf("store %d counts %d tombstones", i, held)
				}
			},
		})
	})
}

// The generated cache reports an eviction late. No reader may come in between.
func TestEvictionIsAtomicWithItsWatermark(t *testing.T) {
	s := newStore(new(clock), 2)
	var (
		versions atomic.Uint64
		running  sync.WaitGroup
	)
	for _, key := range keys {
		running.Go(func() {
			for range 2000 {
				version := hlc.Time(versions.Add(1))
				s.Write(0, live(key, version))
				if e := s.Fetch(key); e.Version.Time < version {
					t.Errorf("after a write at %d, the store has %+v", version, e)
					return
				}
			}
		})
	}
	running.Wait()
	s.Sweep()
	if records := len(s.List(0, 0, replica.Everything).Entries) + len(s.List(1, 0, replica.Everything).Entries); records != 2 {
		t.Errorf("%d records are left of 2 values", records)
	}
}

// What UnknownBefore puts in doubt must not turn into a watermark, which all take on.
func TestDiscardKeepsResetsApart(t *testing.T) {
	s := newStore(new(clock), 0)
	for i, key := range []string{keys[0], keys[2], keys[4]} {
		s.Write(0, live(key, hlc.Time(10*(i+1))))
	}
	discarded := s.Discard(0, []protocol.Page{{Watermark: 15, UnknownBefore: 25}, {UnknownBefore: 35}}, 2)
	if page := s.List(0, 0, replica.Everything); discarded != 2 || page.Watermark != 10 || page.UnknownBefore != 20 || len(page.Entries) != 1 {
		t.Errorf("after %d were discarded, the page is %+v", discarded, page)
	}
	if e := s.Fetch(keys[2]); e.State != protocol.Absent || e.Version.Time != 20 {
		t.Errorf("the discarded key has %+v", e)
	}
}

func TestLoadRecords(t *testing.T) {
	c := new(clock)
	s := newStore(c, 0)
	lease := func(time hlc.Time) protocol.Entry {
		return protocol.Entry{Key: keys[0], Version: hlc.Version{Time: time}, TTL: 10}
	}
	for version := range hlc.Time(overdue.MostLoads + 1) {
		s.Read(&protocol.Message{Kind: protocol.Fence, Entry: lease(1 + version)})
	}
	if !s.RenewLoad(lease(1)) || s.RenewLoad(lease(2)) || s.Loads(keys[0], 0) != overdue.MostLoads || s.Loads(keys[0], 8) != 1 {
		t.Errorf("the oldest of %d loads is not the one that is displaced", s.Loads(keys[0], 0))
	}
	s.Repair(protocol.Entry{Key: keys[2], Version: hlc.Version{Time: 50}})
	for _, want := range []hlc.Time{0, 0, 50} {
		s.Sweep()
		if got := s.Fetch(keys[0]).Version.Time; got != want {
			t.Errorf("at %d the key's bound is %d; want %d", c.Load(), got, want)
		}
		c.Add(6)
	}
}

func TestDigestFollowsContents(t *testing.T) {
	a, b := newStore(new(clock), 0), newStore(new(clock), 0)
	a.Write(0, live(keys[0], 1))
	a.Write(0, live(keys[2], 2))
	a.Write(0, live(keys[0], 3))
	b.Write(0, live(keys[0], 3))
	if a.Summarize(0).Digest == b.Summarize(0).Digest {
		t.Error("different copies have one digest")
	}
	if a.Discard(0, []protocol.Page{{Watermark: 2}}, 1); a.Summarize(0).Digest != b.Summarize(0).Digest {
		t.Error("equal copies have different digests")
	}
}
