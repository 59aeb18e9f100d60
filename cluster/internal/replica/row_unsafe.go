package replica

import (
	"unsafe"

	"github.com/kgen/kgen/cluster/internal/protocol"
)

// Every key's length fits its bits.
const _ = uint(1<<lengthBits - 1 - (1 + protocol.MaxName + protocol.MaxKey))

func newRow(r record, origin uint32) row {
	return row{unsafe.StringData(r.key), r.version.Time, r.expiry, uint64(len(r.key)) | uint64(origin)<<lengthBits}
}

// key is sound because newRow has taken the pointer and the length from one string,
// whose bytes never change, and which the pointer keeps alive.
func (r *row) key() string { return unsafe.String(r.keyData, r.keyLength()) }
