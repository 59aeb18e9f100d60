package frozen_test

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"strings"
	"testing"

	v1 "github.com/kgen/kgen/internal/test/frozen/testdata/v1"
	"github.com/kgen/kgen/internal/testgen/shape"
	"github.com/kgen/kgen/internal/testgen/suite"
)

var keys = shape.Shape[v1.Key]{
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

var values = shape.Shape[v1.Value]{
	Make:   func(n int) v1.Value { return v1.Value(shape.Large.Make(n)) },
	Number: func(v v1.Value) int { return shape.Large.Number(shape.Block(v)) },
	Watch:  func(v v1.Value) shape.Watcher { return shape.Large.Watch(shape.Block(v)) },
	Boxed:  true,
}

var subject = suite.Adapt(v1.New, v1.NewWithDefaults, keys, values, suite.Quirks{})

func TestV1(t *testing.T) { suite.Run(t, subject) }

// A search and replace across the tree would carry the fixture along with the runtime.
func TestV1IsUnchanged(t *testing.T) {
	text, err := os.ReadFile("testdata/v1/cache_kgen.go")
	if err != nil {
		t.Fatal(err)
	}
	recorded, err := os.ReadFile("testdata/v1/sha256")
	if err != nil {
		t.Fatal(err)
	}
	if !strings.HasPrefix(string(recorded), fmt.Sprintf("%x ", sha256.Sum256(text))) {
		t.Error("testdata/v1/cache_kgen.go has changed; restore it, since users have such files and cannot be made to change them")
	}
}
