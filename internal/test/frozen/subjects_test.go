package frozen_test

import (
	"math"

	v1 "github.com/kgen/kgen/internal/test/frozen/testdata/v1"
	"github.com/kgen/kgen/internal/test/frozen/testdata/v1/variants"
	v2 "github.com/kgen/kgen/internal/test/frozen/testdata/v2"
	"github.com/kgen/kgen/internal/testgen/shape"
	"github.com/kgen/kgen/internal/testgen/suite"
)

// subjects has each frozen cache, under the name that its file begins with,
// after the prefix of its folder.
var subjects = map[string]suite.Subject{
	"cache": suite.Adapt(v1.New, v1.NewWithDefaults, mixed, large, suite.Quirks{}),

	"adaptive": suite.Adapt(variants.NewAdaptive, variants.NewAdaptiveWithDefaults, id, event, suite.Quirks{}),
	"arc":      suite.Adapt(variants.NewARC, variants.NewARCWithDefaults, id, event, suite.Quirks{}),
	"clock":    suite.Adapt(variants.NewClock, variants.NewClockWithDefaults, id, event, suite.Quirks{}),
	"ttl":      suite.Adapt(variants.NewTTL, variants.NewTTLWithDefaults, id, event, suite.Quirks{}),

	"lru":    suite.Adapt(variants.NewLRU, variants.NewLRUWithDefaults, shape.String, shape.Bytes, suite.Quirks{}),
	"s3fifo": suite.Adapt(variants.NewS3FIFO, variants.NewS3FIFOWithDefaults, shape.String, shape.Bytes, suite.Quirks{}),
	"fifo":   suite.Adapt(variants.NewFIFO, variants.NewFIFOWithDefaults, shape.String, shape.Bytes, suite.Quirks{Colliding: true}),

	"custom": suite.Adapt(variants.NewCustom, variants.NewCustomWithDefaults, shape.Bytes, shape.String, suite.Quirks{Custom: true}),
	"sieve":  suite.Adapt(variants.NewSieve, variants.NewSieveWithDefaults, shape.Bytes, shape.String, suite.Quirks{}),
	"lfu":    suite.Adapt(variants.NewLFU, variants.NewLFUWithDefaults, shape.Bytes, shape.String, suite.Quirks{}),

	"tinylfu":      suite.Adapt(variants.NewTinyLFU, variants.NewTinyLFUWithDefaults, address, shape.Uint64, suite.Quirks{}),
	"admissionlfu": suite.Adapt(variants.NewAdmissionLFU, variants.NewAdmissionLFUWithDefaults, address, shape.Uint64, suite.Quirks{}),
	"lfuda":        suite.Adapt(variants.NewLFUDA, variants.NewLFUDAWithDefaults, address, shape.Uint64, suite.Quirks{}),

	"slru":    suite.Adapt(variants.NewSLRU, variants.NewSLRUWithDefaults, wide, pointer, suite.Quirks{}),
	"random":  suite.Adapt(variants.NewRandom, variants.NewRandomWithDefaults, wide, pointer, suite.Quirks{}),
	"cawolfu": suite.Adapt(variants.NewCAWOLFU, variants.NewCAWOLFUWithDefaults, wide, pointer, suite.Quirks{}),

	"v2-adaptive": suite.Adapt(v2.NewAdaptive, v2.NewAdaptiveWithDefaults, mixed, large, suite.Quirks{}),
	"v2-ttl":      suite.Adapt(v2.NewTTL, v2.NewTTLWithDefaults, id, event, suite.Quirks{}),
	"v2-lru":      suite.Adapt(v2.NewLRU, v2.NewLRUWithDefaults, shape.String, shape.Bytes, suite.Quirks{}),
	"v2-custom":   suite.Adapt(v2.NewCustom, v2.NewCustomWithDefaults, shape.Bytes, shape.String, suite.Quirks{Custom: true}),
	"v2-tinylfu":  suite.Adapt(v2.NewTinyLFU, v2.NewTinyLFUWithDefaults, address, shape.Uint64, suite.Quirks{}),
	"v2-s3fifo":   suite.Adapt(v2.NewS3FIFO, v2.NewS3FIFOWithDefaults, wide, pointer, suite.Quirks{}),
}

// The fixtures declare their own types, so that package shape is free to change.
// These shapes map them to numbers.

var mixed = shape.Shape[v1.Key]{
	Make: func(n int) v1.Key {
		m := shape.Struct.Make(n)
		return v1.Key{Number: int32(n), Odd: m.Gaps.Odd, Zero: m.Zero, Digest: [3]byte{2: byte(n)}, Text: m.Text, Any: shape.Interface.Make(n)}
	},
	Number: func(k v1.Key) int {
		if n := int(k.Number); shape.String.Number(k.Text) == n && shape.Interface.Number(k.Any) == n {
			return n
		}
		return shape.Corrupt
	},
	Invalid: []v1.Key{{Zero: math.NaN()}, {Any: []int{1}}},
	Watch:   func(k v1.Key) shape.Watcher { return shape.String.Watch(k.Text) },
}

var large = shape.Shape[v1.Value]{
	Make:   func(n int) v1.Value { return v1.Value(shape.Large.Make(n)) },
	Number: func(v v1.Value) int { return shape.Large.Number(shape.Block(v)) },
	Watch:  func(v v1.Value) shape.Watcher { return shape.Large.Watch(shape.Block(v)) },
	Boxed:  true,
}

var id = shape.Shape[variants.ID]{
	Make:   func(n int) variants.ID { return variants.ID(shape.Named.Make(n)) },
	Number: func(id variants.ID) int { return shape.Named.Number(shape.ID(id)) },
	Bytes:  func(id variants.ID) int64 { return shape.Named.Bytes(shape.ID(id)) },
}

var event = shape.Shape[variants.Event]{
	Make:   func(n int) variants.Event { return variants.Event(shape.Record.Make(n)) },
	Number: func(e variants.Event) int { return shape.Record.Number(shape.Event(e)) },
	Watch:  func(e variants.Event) shape.Watcher { return shape.Record.Watch(shape.Event(e)) },
}

var address = shape.Shape[*int]{
	Make: func(n int) *int {
		if n == 0 {
			return nil
		}
		return &shape.Address.Make(n).Number
	},
	Number: func(p *int) int {
		if p == nil {
			return 0
		}
		return *p
	},
}

var pointer = shape.Shape[*variants.Event]{
	Make: func(n int) *variants.Event {
		if n == 0 {
			return nil
		}
		return new(event.Make(n))
	},
	Number: func(e *variants.Event) int {
		if e == nil {
			return 0
		}
		return event.Number(*e)
	},
	Watch: func(e *variants.Event) shape.Watcher {
		if e == nil {
			return nil
		}
		return event.Watch(*e)
	},
}

var wide = shape.Shape[variants.Wide]{
	Make: func(n int) variants.Wide {
		m := shape.Struct.Make(n)
		return variants.Wide{
			Numbers: [16]int64{0: int64(n), 15: int64(n)},
			Odd:     m.Gaps.Odd, Zero: complex(m.Zero, -m.Zero), Digest: [3]byte{2: byte(n)}, Text: m.Text,
		}
	},
	Number: func(w variants.Wide) int {
		if n := int(w.Numbers[0]); w.Numbers[15] == w.Numbers[0] && shape.String.Number(w.Text) == n {
			return n
		}
		return shape.Corrupt
	},
	Invalid: []variants.Wide{{Zero: complex(0, math.NaN())}},
	Watch:   func(w variants.Wide) shape.Watcher { return shape.String.Watch(w.Text) },
	Boxed:   true,
}
