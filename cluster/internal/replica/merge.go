package replica

import (
	"math"
	"slices"
	"strings"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/placement"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// To merge another replica's copy is to raise each key's bound to the other's:
// List there, then Lacks, Fetch there and Repair, and at last MergeBounds.

// Query selects the entries of a page.
type Query struct {
	Prefix, After string
	// Bytes is the size at which the page ends. With 0 it has no entries.
	Bytes int
	// WrittenAfter, unless it is 0, has the page leave out its watermark if the copy
	// took no later version under an earlier epoch.
	WrittenAfter hlc.Time
}

// Everything is the query for a whole partition.
var Everything = Query{Bytes: math.MaxInt}

// List returns a page of a partition, whose copy state is Unknown if the store
// has it under another epoch.
func (s *Store) List(number int, epoch uint64, q Query) protocol.Page {
	p := s.lock(number)
	page := protocol.Page{Partition: number}
	if p.Epoch == epoch {
		for r := range p.records.all() {
			key := r.key
			if q.Bytes == 0 {
				break
			}
			if key <= q.After || !strings.HasPrefix(key, q.Prefix) {
				continue
			}
			if r, _, ok := s.find(p, key); ok {
				page.Entries = append(page.Entries, protocol.Entry{Key: key, State: r.state(), Version: r.version})
			}
		}
		page.CopyState, page.UnknownBefore, page.Watermark = p.copyState, p.unknownBefore, p.watermark // which find may have raised
		if q.WrittenAfter != 0 && p.highestBefore <= q.WrittenAfter {
			page.Watermark = 0
		}
	}
	s.unlock(p)

	slices.SortFunc(page.Entries, func(a, b protocol.Entry) int { return strings.Compare(a.Key, b.Key) })
	for i, e := range page.Entries {
		if q.Bytes <= 0 {
			page.Entries, page.More = page.Entries[:i], true
			break
		}
		q.Bytes -= e.Size()
	}
	return page
}

// holds reports whether a page lists key.
func holds(page protocol.Page, key string) bool {
	_, found := slices.BinarySearchFunc(page.Entries, key, func(e protocol.Entry, key string) int { return strings.Compare(e.Key, key) })
	return found
}

// doubts reports whether the replica that listed page may have dropped or missed a
// version of e's key that is no older than e.
func doubts(page protocol.Page, e protocol.Entry) bool {
	return e.Version.Time <= max(page.Watermark, page.UnknownBefore) && !holds(page, e.Key)
}

// Lacks reports whether e is above the bound of its key.
func (s *Store) Lacks(e protocol.Entry) bool {
	p := s.lock(placement.Of(e.Key))
	defer s.unlock(p)
	return p.Owner && s.compare(p, e) > 0
}

// Fetch returns the entry for key, but for the key itself. It is not an access.
func (s *Store) Fetch(key string) protocol.Entry {
	p := s.lock(placement.Of(key))
	defer s.unlock(p)
	return s.entry(p, key, false)
}

// Repair raises the bound of e's key to e's version, if the node owns it.
func (s *Store) Repair(e protocol.Entry) {
	p := s.lock(placement.Of(e.Key))
	defer s.unlock(p)
	if p.Owner {
		s.apply(p, e)
	}
}

// MergeBounds takes on the Watermark and UnknownBefore of a whole partition's
// page, and drops what the page doubts.
func (s *Store) MergeBounds(page protocol.Page) {
	p := s.lock(page.Partition)
	defer s.unlock(p)
	if p.Owner {
		s.mergeBounds(p, page)
	}
}

func (s *Store) mergeBounds(p *partition, page protocol.Page) {
	p.watermark, p.unknownBefore = max(p.watermark, page.Watermark), max(p.unknownBefore, page.UnknownBefore)
	p.highest = max(p.highest, page.Watermark)
	for _, rec := range p.loading {
		rec.watermark = max(rec.watermark, page.Watermark)
	}
	for r := range p.records.all() {
		if doubts(page, protocol.Entry{Key: r.key, Version: r.version}) {
			s.remove(p, r)
		}
	}
}

// Discard removes the entries of a partition that at least quorum of the others'
// pages doubt, and returns how many. They may have been overwritten by a write
// that this replica missed. What only their UnknownBefore puts in doubt raises
// only its own, and not its watermark.
func (s *Store) Discard(number int, others []protocol.Page, quorum int) (discarded int) {
	p := s.lock(number)
	defer s.unlock(p)
	for r := range p.records.all() {
		var doubting, dropping int
		for _, page := range others {
			if doubts(page, protocol.Entry{Key: r.key, Version: r.version}) {
				doubting++
				if r.version.Time <= page.Watermark {
					dropping++
				}
			}
		}
		switch {
		case doubting < quorum:
			continue
		case dropping > 0:
			s.drop(p, r)
		default:
			p.unknownBefore = max(p.unknownBefore, r.version.Time)
			s.remove(p, r)
		}
		discarded++
	}
	return discarded
}
