package wire

import (
	"errors"
	"fmt"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// The limits on one encoded value, for writing as for reading.
const (
	// MaxDepth is the most arrays and maps that may lie within one another.
	MaxDepth = 1000
	// MaxSize is the most bytes.
	MaxSize = 512 << 20
)

var (
	errShort   = errors.New("msgpack data ends within a value")
	errTooDeep = fmt.Errorf("value is cyclic, or nested deeper than the limit of %d", MaxDepth)
	errTooBig  = fmt.Errorf("value is larger than the limit of %d MiB", MaxSize>>20)
)

// Scan returns an error unless data is exactly one well-formed msgpack value
// within the limits. After it, every length in data is backed by bytes, so a
// decoder may believe it. Scan does not recurse, and takes linear time.
//
// The payload of an extension is opaque, as that of a string is.
func Scan(data []byte) error { return scan(data, MaxDepth) }

func scan(data []byte, maxDepth int) error {
	_, rest, err := cut(data, maxDepth)
	if len(rest) > 0 {
		return fmt.Errorf("%d bytes follow the msgpack value", len(rest))
	}
	return err
}

// Cut is Scan for a sequence of values: it checks the first and splits it off.
func Cut(data []byte) (first, rest []byte, err error) { return cut(data, MaxDepth) }

func cut(data []byte, maxDepth int) (first, rest []byte, err error) {
	// Remaining counts the values left in the innermost open array or map, and
	// enclosing holds the same for those around it.
	remaining, enclosing := uint64(1), make([]uint64, 0, 32)
	for rest = data; remaining > 0; {
		f, n, body, err := head(rest)
		if err != nil {
			return nil, nil, err
		}
		remaining--
		if f.family == familyArray || f.family == familyMap {
			if len(enclosing) >= maxDepth {
				return nil, nil, errTooDeep
			}
			remaining, enclosing, rest = n, append(enclosing, remaining), body
		} else {
			rest = body[n:]
		}
		if len(data)-len(rest) > MaxSize {
			return nil, nil, errTooBig
		}
		for remaining == 0 && len(enclosing) > 0 {
			last := len(enclosing) - 1
			remaining, enclosing = enclosing[last], enclosing[:last]
		}
	}
	return data[:len(data)-len(rest)], rest, nil
}

// head reads the code and length that start data. It returns how many values
// follow in body, for an array or map, or else how many bytes.
func head(data []byte) (f format, n uint64, body []byte, err error) {
	if len(data) == 0 {
		return f, 0, nil, errShort
	}
	f, body = formats[data[0]], data[1:]
	if f.family == familyNone {
		return f, 0, nil, fmt.Errorf("byte %#x is not a msgpack code", data[0])
	}
	if len(body) < int(f.lengthBytes) {
		return f, 0, nil, errShort
	}
	for _, b := range body[:f.lengthBytes] {
		n = n<<8 | uint64(b)
	}
	n, body = n+uint64(f.fixed), body[f.lengthBytes:]
	if f.family == familyMap {
		n *= 2
	}
	if n > uint64(len(body)) { // a value takes at least a byte
		return f, 0, nil, errShort
	}
	return f, n, body, nil
}

// A family is a set of codes that stand for the same sort of value.
type family uint8

const (
	familyNone family = iota
	familyNil
	familyBool
	familyInteger
	familyFloat32
	familyFloat64
	familyString
	familyBinary
	familyArray
	familyMap
	familyExtension
)

func (f family) String() string {
	return [...]string{
		"nothing", "nil", "a boolean", "an integer", "a float32", "a float64",
		"a string", "binary data", "an array", "a map", "an extension",
	}[f]
}

// A format says what follows a code: a big-endian length of lengthBytes, and
// then that length plus fixed in bytes, elements or pairs.
type format struct {
	family             family
	lengthBytes, fixed uint8
}

var formats = func() (table [256]format) {
	for code := range table {
		switch c := byte(code); {
		case msgpcode.IsFixedNum(c):
			table[c] = format{familyInteger, 0, 0}
		case msgpcode.IsFixedString(c):
			table[c] = format{familyString, 0, c & msgpcode.FixedStrMask}
		case msgpcode.IsFixedArray(c):
			table[c] = format{familyArray, 0, c & msgpcode.FixedArrayMask}
		case msgpcode.IsFixedMap(c):
			table[c] = format{familyMap, 0, c & msgpcode.FixedMapMask}
		}
	}
	table[msgpcode.Nil] = format{familyNil, 0, 0}
	table[msgpcode.False] = format{familyBool, 0, 0}
	table[msgpcode.True] = format{familyBool, 0, 0}
	table[msgpcode.Float] = format{familyFloat32, 0, 4}
	table[msgpcode.Double] = format{familyFloat64, 0, 8}

	// The other codes come in runs, each twice as wide as the one before.
	// An extension has one more byte, for its type.
	for i := range byte(2) {
		table[msgpcode.Array16+i] = format{familyArray, 2 << i, 0}
		table[msgpcode.Map16+i] = format{familyMap, 2 << i, 0}
	}
	for i := range byte(3) {
		table[msgpcode.Str8+i] = format{familyString, 1 << i, 0}
		table[msgpcode.Bin8+i] = format{familyBinary, 1 << i, 0}
		table[msgpcode.Ext8+i] = format{familyExtension, 1 << i, 1}
	}
	for i := range byte(4) {
		table[msgpcode.Uint8+i] = format{familyInteger, 0, 1 << i}
		table[msgpcode.Int8+i] = format{familyInteger, 0, 1 << i}
	}
	for i := range byte(5) {
		table[msgpcode.FixExt1+i] = format{familyExtension, 0, 1<<i + 1}
	}
	return table
}()
