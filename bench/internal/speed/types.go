package speed

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
	"github.com/kgen/kgen/bench/internal/generated"
)

// A typePair makes the keys and values of one pair of types, a batch at a time.
// Streams hold key numbers and not keys, so that the collector, whose work only
// some caches pay for, has no pointers of the benchmark's own to follow.
type typePair[K comparable, V any] struct {
	name        string
	constructor func(caches.Kind) func(caches.Options) caches.Cache[K, V]
	service     func(caches.Service) func(caches.Setup[K, V]) caches.Cache[K, V]
	// keys gives the keys that are written, and readerKeys, unless it is nil,
	// equal ones at other addresses.
	keys, readerKeys func(dst []K, numbers []uint32)
	// values gives new values for those keys, with serial numbers from first on.
	values func(dst []V, numbers []uint32, first uint64)

	// These are set only where a row needs them.
	update   func(V) V
	weigh    func(K, V) int64
	meanCost int64
}

func numberPair() typePair[uint64, uint64] {
	return typePair[uint64, uint64]{
		name:        "uint64→uint64",
		constructor: func(k caches.Kind) func(caches.Options) caches.Cache[uint64, uint64] { return k.Numbers },
		service: func(s caches.Service) func(caches.Setup[uint64, uint64]) caches.Cache[uint64, uint64] {
			return s.Numbers
		},
		keys: func(dst []uint64, numbers []uint32) {
			for i, n := range numbers {
				dst[i] = caches.Key(n)
			}
		},
		values: func(dst []uint64, _ []uint32, first uint64) {
			for i := range dst {
				dst[i] = first + uint64(i)
			}
		},
		update: func(n uint64) uint64 { return n + 1 },
	}
}

// A keyFormat is the text around the 16 hexadecimal digits that tell keys apart.
type keyFormat struct{ prefix, suffix string }

var (
	shortKey = keyFormat{prefix: "key:"}
	urlKey   = keyFormat{"https://shop.example.com/api/v2/catalog/products/", "/reviews?lang=en&page=001"}
)

// A keyText holds keys of one length, end to end.
type keyText struct {
	text   string
	length uint32
}

func newKeyText(format keyFormat, keys int) keyText {
	length := len(format.prefix) + 16 + len(format.suffix)
	b := make([]byte, 0, keys*length)
	for n := range uint32(keys) {
		var number [8]byte
		binary.BigEndian.PutUint64(number[:], caches.Key(n))
		b = append(hex.AppendEncode(append(b, format.prefix...), number[:]), format.suffix...)
	}
	return keyText{string(b), uint32(length)}
}

func (t keyText) clone() keyText { return keyText{strings.Clone(t.text), t.length} }

func (t keyText) key(n uint32) string { return t.text[n*t.length:][:t.length] }

func (t keyText) stringKeys(dst []string, numbers []uint32) {
	for i, n := range numbers {
		dst[i] = t.key(n)
	}
}

func (t keyText) recordKeys(dst []generated.RecordKey, numbers []uint32) {
	for i, n := range numbers {
		dst[i] = generated.RecordKey{Tenant: n % 64, Name: t.key(n)}
	}
}

// Values are overlapping slices of one array. Their number is prime, so that no
// stride of a workload meets the same one again.
const distinctValues = 65521

func valueData(longest int) []byte {
	data := make([]byte, distinctValues+longest)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data) // it does not fail
	return data
}

// stringPair makes the text of so many keys.
func stringPair(keys int) typePair[string, []byte] { return textPair(newKeyText(shortKey, keys)) }

func textPair(text keyText) typePair[string, []byte] {
	data := valueData(caches.ValueBytes)
	return typePair[string, []byte]{
		name:        "string→[]byte",
		constructor: func(k caches.Kind) func(caches.Options) caches.Cache[string, []byte] { return k.Strings },
		service: func(s caches.Service) func(caches.Setup[string, []byte]) caches.Cache[string, []byte] {
			return s.Strings
		},
		keys: text.stringKeys,
		values: func(dst [][]byte, _ []uint32, first uint64) {
			for i := range dst {
				dst[i] = data[(first+uint64(i))%distinctValues:][:caches.ValueBytes]
			}
		},
	}
}

// servicePair is stringPair for a service row.
func servicePair(row Row, format keyFormat, keys int) typePair[string, []byte] {
	text := newKeyText(format, keys)
	types := textPair(text)
	types.readerKeys = text.clone().stringKeys
	if !row.has(caches.Weighing) {
		return types
	}
	// A key's values are 32, 64 and so on up to 4096 bytes long, and 0 to 15 more with each write.
	const shortest, classes, spread = 32, 8, 16
	data := valueData(shortest<<(classes-1) + spread)
	types.values = func(dst [][]byte, numbers []uint32, first uint64) {
		for i, n := range numbers {
			serial := first + uint64(i)
			dst[i] = data[serial%distinctValues:][:shortest<<(n%classes)+serial%spread]
		}
	}
	types.weigh = func(key string, value []byte) int64 { return int64(len(key) + len(value)) }
	types.meanCost = int64(text.length) + shortest*(1<<classes-1)/classes + spread/2
	return types
}

func structPair(keys int) typePair[generated.RecordKey, generated.Record] {
	type (
		key   = generated.RecordKey
		value = generated.Record
	)
	records := make([]value, batch)
	for i := range records {
		name := fmt.Sprint("user", i)
		records[i] = value{ID: int64(i), Name: name, Email: name + "@example.com", Updated: time.Now(), Tags: []string{"member", name}}
	}
	text := newKeyText(shortKey, keys)
	return typePair[key, value]{
		name:       "struct→struct",
		service:    func(s caches.Service) func(caches.Setup[key, value]) caches.Cache[key, value] { return s.Records },
		keys:       text.recordKeys,
		readerKeys: text.clone().recordKeys,
		// Each place of a batch keeps its record, since copying it would take as long as a write.
		values: func(dst []value, _ []uint32, first uint64) {
			if dst[0].Tags == nil {
				copy(dst, records)
			}
			for i := range dst {
				dst[i].Version = int64(first) + int64(i)
			}
		},
	}
}
