package replica

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

// A record is what a replica keeps of an entry or a tombstone, beside its value.
type record struct {
	key     string
	version hlc.Version
	// expiry is the deadline since the store's start, whose lowest bit is set for a tombstone.
	expiry time.Duration
}

// never is the deadline of a record that has none.
const never = time.Duration(math.MaxInt64 &^ 1)

func newRecord(e protocol.Entry, deadline time.Duration) record {
	r := record{e.Key, e.Version, deadline &^ 1}
	if e.State == protocol.Tombstone {
		r.expiry |= 1
	}
	return r
}

func (r record) deadline() time.Duration { return r.expiry &^ 1 }

func (r record) state() protocol.State {
	if r.expiry&1 != 0 {
		return protocol.Tombstone
	}
	return protocol.Live
}

func (r record) hash() uint64 {
	var b [24]byte
	binary.LittleEndian.PutUint64(b[0:], xxhash.Sum64String(r.key))
	binary.LittleEndian.PutUint64(b[8:], uint64(r.version.Time))
	binary.LittleEndian.PutUint64(b[16:], r.version.Origin)
	return xxhash.Sum64(b[:])
}
