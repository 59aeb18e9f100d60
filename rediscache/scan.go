package rediscache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"maps"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/rueidis"

	"github.com/kgen/kgen"
)

// Clear takes two passes. During the first, a load that began before Clear could
// store behind the cursor, and give up its lease before the cursor got there.
//
// After a Clear that was cut short, it first goes on from where that one stopped.
// So repeated calls reach every key, however long a pass takes.
func (s *store[K, V]) Clear(ctx context.Context) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	ctx = withoutDeadline{ctx}
	defer s.near.dropAll()
	defer s.flights.ForgetAll()
	passes := []position{{}, {}}
	if stopped := s.clearedTo.Swap(nil); stopped != nil {
		passes = append([]position{*stopped}, passes...)
	}
	for _, at := range passes {
		if err := s.scan(ctx, &at, scanCount, func(names []string) error {
			cmds := make([]rueidis.Completed, len(names))
			for i, name := range names {
				cmds[i] = s.unlink(name)
			}
			return s.client.exec(ctx, cmds...)
		}); err != nil {
			s.clearedTo.Store(&at)
			return fmt.Errorf("rediscache: clearing %q: %w", s.cfg.Prefix, s.failure(err))
		}
	}
	return nil
}

// errStop ends a scan whose caller has seen enough.
var errStop = errors.New("stop")

func (s *store[K, V]) Entries(ctx context.Context) iter.Seq2[kgen.Entry[K, V], error] {
	return func(yield func(kgen.Entry[K, V], error) bool) {
		var unread error // fit to show, unlike the errors of the scan
		err := s.ready(ctx)
		if err != nil {
			unread = err
		} else {
			ctx := withoutDeadline{ctx}
			err = s.scan(ctx, new(position), batchSize, func(names []string) error {
				var entries []kgen.Entry[K, V]
				entries, unread = s.entriesNamed(ctx, slices.DeleteFunc(names, isLease))
				if unread != nil {
					return errStop
				}
				for _, e := range entries {
					if !yield(e, nil) {
						return errStop
					}
				}
				return nil
			})
		}
		if unread != nil {
			yield(kgen.Entry[K, V]{}, unread)
		} else if err != nil && !errors.Is(err, errStop) {
			yield(kgen.Entry[K, V]{}, fmt.Errorf("rediscache: listing %q: %w", s.cfg.Prefix, s.failure(err)))
		}
	}
}

func (s *store[K, V]) entriesNamed(ctx context.Context, names []string) ([]kgen.Entry[K, V], error) {
	var (
		keys     []K
		keyNames []string
	)
	for _, name := range names {
		key, err := s.names.keyOf(name)
		if err == nil {
			keys, keyNames = append(keys, key), append(keyNames, name)
		} else if err := s.badEntry(name, err); !s.overlooks(err) {
			return nil, err
		}
	}
	entries, err := s.fetchEntries(ctx, keys, keyNames)
	return present(entries), err
}

// scanCount is the number of keys that one SCAN looks at.
const scanCount = 1000

// A position is how far a scan has come. The zero one is the start.
type position struct {
	primary int
	cursor  uint64
}

// scan calls visit with the names under the prefix, on every primary, up to
// batch at a time. It begins at the given position, and moves it along.
func (s *store[K, V]) scan(ctx context.Context, at *position, batch int, visit func(names []string) error) error {
	primaries, err := s.client.primaries(ctx, s.cfg.Prefix)
	if err != nil {
		return err
	}
	pattern := s.names.pattern()
	for at.primary < len(primaries) {
		node := primaries[at.primary]
		reply, err := s.client.doOn(ctx, node.Client, node.B().Scan().Cursor(at.cursor).Match(pattern).Count(scanCount).Build())
		if err != nil {
			return err
		}
		page, err := reply.AsScanEntry()
		if err != nil {
			return err
		}
		for _, name := range page.Elements {
			if !strings.HasPrefix(name, s.cfg.Prefix) { // so boundedConn has replaced it
				return fmt.Errorf("%w: a key has %s bytes", ErrBadEntry, strings.TrimPrefix(name, oversized))
			}
		}
		for names := range slices.Chunk(page.Elements, batch) {
			if err := visit(names); err != nil {
				return err
			}
		}
		at.cursor = page.Cursor
		if page.Cursor == 0 {
			at.primary++
		}
	}
	return nil
}

// A primary is a server that holds some of the keys.
type primary struct {
	rueidis.Client
	slot uint16 // one of its own
}

// primaries returns the servers that hold the keys between them, in the order of
// their slots. In a cluster it asks the primary of the key near: unlike a random
// node, that one has to be up.
func (c *client) primaries(ctx context.Context, near string) ([]primary, error) {
	session := c.session.Load()
	if session.Mode() != rueidis.ClientModeCluster {
		return []primary{{Client: session.Client}}, nil
	}
	reply, err := c.do(ctx, c.B().ClusterSlots().Build().SetSlot(near))
	if err != nil {
		return nil, err
	}
	ranges, err := reply.ToArray()
	if err != nil {
		return nil, err
	}
	known, primaries := session.Nodes(), map[string]primary{}
	for _, r := range ranges {
		slot, host, port, err := primaryOf(r)
		if err != nil {
			return nil, fmt.Errorf("reading CLUSTER SLOTS: %w", err)
		}
		found := false
		for addr, node := range known {
			// Without a host, the node is to be reached like the one that was asked.
			if h, p, _ := net.SplitHostPort(addr); p == port && (h == host || host == "") {
				primaries[addr], found = primary{node, slot}, true
			}
		}
		if !found {
			return nil, unavailable(fmt.Errorf("the primary %s has only just joined", net.JoinHostPort(host, port)))
		}
	}
	return slices.SortedFunc(maps.Values(primaries), func(a, b primary) int { return cmp.Compare(a.slot, b.slot) }), nil
}

// primaryOf reads a range of slots, which is [first, last, [host, port, …], replicas…].
func primaryOf(slotRange rueidis.RedisMessage) (first uint16, host, port string, err error) {
	fields, err := slotRange.ToArray()
	if err != nil || len(fields) < 3 {
		return 0, "", "", errors.New("a range has no primary")
	}
	slot, slotErr := fields[0].AsInt64()
	fields, err = fields[2].ToArray()
	if err != nil || len(fields) < 2 {
		return 0, "", "", errors.New("a primary has no address")
	}
	host, _ = fields[0].ToString() // it may be null
	number, err := fields[1].AsInt64()
	return uint16(slot), host, strconv.FormatInt(number, 10), cmp.Or(slotErr, err)
}
