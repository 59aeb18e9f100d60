package codec_test

import (
	"math/big"
	"net/netip"
	"testing"
	"time"

	"github.com/kgen/kgen/codec"
)

// A row is five ordinary fields and one under test.
type row[T any] struct {
	ID          int64
	Name, Email string
	Active      bool
	Tags        []string
	Extra       T
}

func benchmarkAppend[T any](b *testing.B, name string, extra T) {
	value := row[T]{42, "Ada Lovelace", "ada@example.com", true, []string{"admin", "beta"}, extra}
	run := func(format string, c codec.Codec[row[T]]) {
		b.Run(format+"/"+name, func(b *testing.B) {
			b.ReportAllocs()
			buffer := make([]byte, 0, 1024)
			for b.Loop() {
				must(c.Append(buffer, value))
			}
		})
	}
	run("msgpack", must(codec.Msgpack[row[T]]()))
	run("JSON", must(codec.JSON[row[T]]()))
}

// BenchmarkAppend shows what it costs to read back the output of marshalers.
func BenchmarkAppend(b *testing.B) {
	benchmarkAppend(b, "int", 7)
	benchmarkAppend(b, "time.Time", time.Date(2024, 2, 29, 12, 0, 0, 1, time.UTC))
	benchmarkAppend(b, "netip.Addr", netip.MustParseAddr("192.0.2.1"))
	benchmarkAppend(b, "big.Int", new(big.Int).Lsh(big.NewInt(1), 100))
}
