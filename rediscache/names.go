package rediscache

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
)

// A namespace maps keys to their names, which are what Redis calls keys.
type namespace[K any] struct {
	prefix string
	codec  codec.Codec[K]
}

// buffers holds the *[]byte in which names are built.
var buffers = sync.Pool{New: func() any { return new([]byte) }}

func (n namespace[K]) nameOf(key K) (string, error) {
	buffer := buffers.Get().(*[]byte)
	data, err := n.codec.Append(append((*buffer)[:0], n.prefix...), key)
	if err != nil {
		return "", fmt.Errorf("rediscache: encoding a key: %w", err)
	}
	name := string(data)
	if len(name) > maxKeySize {
		return "", keyError(name, fmt.Errorf("%w: the key has %d bytes, and the limit is %d", kgen.ErrTooLarge, len(name), maxKeySize))
	}
	*buffer = data
	buffers.Put(buffer)
	if isLease(name) {
		return "", keyError(name, fmt.Errorf("keys that end in %q and %d more bytes are reserved", leaseMark, tailSize))
	}
	return name, nil
}

func (n namespace[K]) namesOf(keys []K) ([]string, error) {
	names := make([]string, len(keys))
	for i, key := range keys {
		var err error
		names[i], err = n.nameOf(key)
		if err != nil {
			return nil, err
		}
	}
	return names, nil
}

// distinct returns the first of each of keys, in order, and their names.
func (n namespace[K]) distinct(keys []K) (firsts []K, names []string, _ error) {
	all, err := n.namesOf(keys)
	seen := make(map[string]bool, len(all))
	for i, name := range all {
		if !seen[name] {
			firsts, names, seen[name] = append(firsts, keys[i]), append(names, name), true
		}
	}
	return firsts, names, err
}

func (n namespace[K]) keyOf(name string) (key K, _ error) {
	data, ok := strings.CutPrefix(name, n.prefix)
	if !ok {
		return key, errors.New("it lacks the prefix")
	}
	return n.codec.Decode([]byte(data))
}

// pattern returns the glob that matches whatever begins with the prefix.
func (n namespace[K]) pattern() string { return globEscaper.Replace(n.prefix) + "*" }

var globEscaper = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`)

// The name of a key's lease is the key's name, leaseMark and a tail.
const (
	leaseMark = "#kgen-lease:"
	tailSize  = 3
)

func isLease(name string) bool {
	return len(name) >= tailSize && strings.HasSuffix(name[:len(name)-tailSize], leaseMark)
}

// leaseOf returns the name of the lease for the key of this name. It lies under
// the prefix, where an ACL and Clear reach it, and in the key's slot, so that one
// script can use both.
//
// A hash tag cannot do that, since keys may hold braces of their own. Instead the
// tail gives both names the same checksum. Nothing added is a brace, so either
// both have the same tag, or both are hashed whole.
func leaseOf(name string) string { return beside(name, leaseMark) }

// The store's other keys are named like the leases of reserved keys. So they are
// no key's lease, and every release takes them for no entry.
const (
	heartbeatMark = leaseMark + "run" + leaseMark
	absenceMark   = leaseMark + "nil" + leaseMark
	unusedMark    = leaseMark + "try" + leaseMark
)

func heartbeatOf(name string) string { return beside(name, heartbeatMark) }

func absenceOf(name string) string { return beside(name, absenceMark) }

// beside returns name, mark, and the tail that gives the whole the slot of name.
func beside(name, mark string) string {
	sum := crc16(0, name)
	return name + mark + string(tailFor(sum, crc16(sum, mark))[:])
}

// unusedName returns a name that is never written. It lies in slot, unless the prefix has a hash tag.
func unusedName(prefix string, slot uint16) string {
	return prefix + unusedMark + string(tailFor(slot, crc16(0, prefix+unusedMark))[:])
}

// tailFor returns the tail that takes a name whose checksum is sum to the slot of want.
func tailFor(want, sum uint16) *[tailSize]byte {
	// The checksum is linear: a tail changes it by the tail's own checksum.
	return &tails()[(want^crc16(sum, "\x00\x00\x00"))%slots]
}

// slots is the number of hash slots in Redis Cluster.
const slots = 1 << 14

// tails returns, for each slot, a tail whose checksum falls into it.
var tails = sync.OnceValue(func() *[slots][tailSize]byte {
	const letters = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_"
	var table [slots][tailSize]byte
	for i := range 1 << (6 * tailSize) {
		tail := [tailSize]byte{letters[i>>12], letters[i>>6&63], letters[i&63]}
		table[crc16(0, string(tail[:]))%slots] = tail
	}
	return &table
})

// crc16 continues the checksum of Redis Cluster, CRC-16/XMODEM, over s.
func crc16(sum uint16, s string) uint16 {
	for i := range len(s) {
		x := sum>>8 ^ uint16(s[i])
		x ^= x >> 4
		sum = sum<<8 ^ x<<12 ^ x<<5 ^ x
	}
	return sum
}
