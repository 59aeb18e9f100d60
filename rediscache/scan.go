package rediscache

import (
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

// Clear removes the leases first. In one pass, a load that began before Clear
// could store behind the cursor, and give up its lease before the cursor got there.
func (s *store[K, V]) Clear(ctx context.Context) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	defer s.near.dropAll()
	defer s.flights.ForgetAll()
	for _, rest := range []string{"*" + leaseMark + strings.Repeat("?", tailSize), "*"} {
		if err := s.scan(ctx, rest, func(names []string) error {
			cmds := make([]rueidis.Completed, len(names))
			for i, name := range names {
				cmds[i] = s.unlink(name)
			}
			return s.client.exec(ctx, cmds...)
		}); err != nil {
			return fmt.Errorf("rediscache: clearing %q: %w", s.cfg.Prefix, phrased(err))
		}
	}
	return nil
}

// errStop ends a scan whose caller has seen enough.
var errStop = errors.New("stop")

func (s *store[K, V]) Entries(ctx context.Context) iter.Seq2[kgen.Entry[K, V], error] {
	return func(yield func(kgen.Entry[K, V], error) bool) {
		var unread error // names a key, unlike the errors of the scan
		err := s.ready(ctx)
		if err == nil {
			err = s.scan(ctx, "*", func(names []string) error {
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
			yield(kgen.Entry[K, V]{}, fmt.Errorf("rediscache: listing %q: %w", s.cfg.Prefix, phrased(err)))
		}
	}
}

func (s *store[K, V]) entriesNamed(ctx context.Context, names []string) ([]kgen.Entry[K, V], error) {
	keys := make([]K, len(names))
	for i, name := range names {
		var err error
		keys[i], err = s.names.keyOf(name)
		if err != nil {
			return nil, badEntry(name, err)
		}
	}
	return s.fetchEntries(ctx, nil, keys, names)
}

// scanCount is the number of keys that one SCAN looks at.
const scanCount = 1000

// scan calls visit with batches of the names, on every primary, that are the
// prefix followed by what the glob rest matches.
func (s *store[K, V]) scan(ctx context.Context, rest string, visit func(names []string) error) error {
	primaries, err := s.client.primaries(ctx, s.cfg.Prefix)
	if err != nil {
		return err
	}
	pattern := s.names.pattern(rest)
	for _, node := range primaries {
		for page, more := (rueidis.ScanEntry{}), true; more; more = page.Cursor != 0 {
			reply, err := s.client.doOn(ctx, node, node.B().Scan().Cursor(page.Cursor).Match(pattern).Count(scanCount).Build())
			if err == nil {
				page, err = reply.AsScanEntry()
			}
			if err != nil {
				return err
			}
			for _, name := range page.Elements {
				if !strings.HasPrefix(name, s.cfg.Prefix) { // so boundedConn has replaced it
					return fmt.Errorf("%w: a key has %s bytes", ErrBadEntry, strings.TrimPrefix(name, oversized))
				}
			}
			for names := range slices.Chunk(page.Elements, batchSize) {
				if err := visit(names); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// primaries returns the servers that hold the keys between them. In a cluster it
// asks the primary of the key near: unlike a random node, that one has to be up.
func (c *client) primaries(ctx context.Context, near string) ([]rueidis.Client, error) {
	if c.Mode() != rueidis.ClientModeCluster {
		return []rueidis.Client{c.Client}, nil
	}
	reply, err := c.do(ctx, c.B().ClusterSlots().Build().SetSlot(near))
	if err != nil {
		return nil, err
	}
	ranges, err := reply.ToArray()
	if err != nil {
		return nil, err
	}
	known, primaries := c.Nodes(), map[string]rueidis.Client{}
	for _, r := range ranges {
		host, port, err := primaryOf(r)
		if err != nil {
			return nil, fmt.Errorf("reading CLUSTER SLOTS: %w", err)
		}
		found := false
		for addr, node := range known {
			// Without a host, the node is to be reached like the one that was asked.
			if h, p, _ := net.SplitHostPort(addr); p == port && (h == host || host == "") {
				primaries[addr], found = node, true
			}
		}
		if !found {
			return nil, fmt.Errorf("the primary %s has only just joined; try again in %v", net.JoinHostPort(host, port), topologyInterval)
		}
	}
	return slices.Collect(maps.Values(primaries)), nil
}

// primaryOf reads a range of slots, which is [first, last, [host, port, …], replicas…].
func primaryOf(slotRange rueidis.RedisMessage) (host, port string, err error) {
	fields, err := slotRange.ToArray()
	if err != nil || len(fields) < 3 {
		return "", "", errors.New("a range has no primary")
	}
	fields, err = fields[2].ToArray()
	if err != nil || len(fields) < 2 {
		return "", "", errors.New("a primary has no address")
	}
	host, _ = fields[0].ToString() // it may be null
	number, err := fields[1].AsInt64()
	return host, strconv.FormatInt(number, 10), err
}
