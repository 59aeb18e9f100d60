package codec_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"net"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/generated/stringany"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func errorOf[T any](_ T, err error) error { return err }

// roundTrip checks that value is appended as want, and decoded from a copy of that.
func roundTrip[T any](t *testing.T, c codec.Codec[T], value T, want string) {
	t.Helper()
	if got, err := c.Append([]byte("before"), value); string(got) != "before"+want || err != nil {
		t.Errorf("%#v is appended as %q, %v; want %q", value, got, err, want)
	}
	data := []byte(want)
	got, err := c.Decode(data)
	clear(data)
	if !reflect.DeepEqual(got, value) || err != nil {
		t.Errorf("%q is decoded as %#v, %v; want %#v", want, got, err, value)
	}
}

func wantErrors(t *testing.T, errs map[string]error) {
	t.Helper()
	for want, err := range errs {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v; want one that holds %q", err, want)
		}
	}
}

type (
	name string
	pair struct {
		B string
		A int
	}
	hidden struct{ id int }
)

var _ = hidden{}.id

func TestValues(t *testing.T) {
	roundTrip(t, must(codec.ForValue[string]()), "a\xff\x00", "a\xff\x00")
	roundTrip(t, must(codec.ForValue[name]()), "n", "n")
	roundTrip(t, must(codec.ForValue[[]byte]()), []byte{}, "")
	roundTrip(t, must(codec.ForValue[net.IP]()), net.IP{127, 0, 0, 1}, "\x7f\x00\x00\x01")
	roundTrip(t, must(codec.ForValue[int]()), 300, "\xcd\x01\x2c")
	roundTrip(t, must(codec.ForValue[*pair]()), &pair{"b", 1}, "\x82\xa1A\x01\xa1B\xa1b")
	roundTrip(t, must(codec.Msgpack[string]()), "a", "\xa1a")
	roundTrip(t, must(codec.Msgpack[[]byte]()), nil, "\xc0")

	wantErrors(t, map[string]error{
		"value.id is unexported": errorOf(codec.ForValue[hidden]()),
		"ends within a value":    errorOf(must(codec.ForValue[[]int]()).Decode([]byte("\xdd\x7f\xff\xff\xff"))),
	})
}

func TestKeys(t *testing.T) {
	roundTrip(t, must(codec.ForKey[name]()), "a b", "a b")
	roundTrip(t, must(codec.ForKey[[]byte]()), []byte{0xff}, "\xff")
	roundTrip(t, must(codec.ForKey[int64]()), math.MinInt64, "-9223372036854775808")
	roundTrip(t, must(codec.ForKey[uint64]()), math.MaxUint64, "18446744073709551615")
	roundTrip(t, must(codec.ForKey[time.Duration]()), time.Microsecond, "1000")
	roundTrip(t, must(codec.ForKey[pair]()), pair{"b", 1}, "\x82\xa1A\x01\xa1B\xa1b")
	roundTrip(t, must(codec.ForKey[any]()), any(1), "\x92\xa3int\x01")

	floats := must(codec.ForKey[float64]())
	if plus, minus := must(floats.Append(nil, 0)), must(floats.Append(nil, math.Copysign(0, -1))); !bytes.Equal(plus, minus) {
		t.Errorf("the equal keys 0 and -0 are %q and %q", plus, minus)
	}
	wantErrors(t, map[string]error{
		"key.id is unexported":         errorOf(codec.ForKey[hidden]()),
		"is a pointer":                 errorOf(codec.ForKey[*int]()),
		"not comparable":               errorOf(codec.ForKey[[]string]()),
		"NaN":                          errorOf(floats.Append(nil, math.NaN())),
		"range of int8":                errorOf(must(codec.ForKey[int8]()).Decode([]byte("128"))),
		"range of uint":                errorOf(must(codec.ForKey[uint]()).Decode([]byte("-1"))),
		"canonical form of a int":      errorOf(must(codec.ForKey[int]()).Decode([]byte("+1"))),
		"canonical form of a codec_te": errorOf(must(codec.ForKey[pair]()).Decode([]byte("\x82\xa1B\xa1b\xa1A\x01"))),
	})
}

func TestKeysAreOneToOne(t *testing.T) {
	type key struct {
		A, B string
		N    [2]int8
		X    any
	}
	keys := must(codec.ForKey[key]())
	// So few values make equal and nearly equal keys common.
	text := rapid.SampledFrom([]string{"", "a", "aa", "\xa1a"})
	gen := rapid.Custom(func(t *rapid.T) key {
		return key{
			text.Draw(t, "A"), text.Draw(t, "B"), [2]int8{rapid.Int8Range(-1, 0).Draw(t, "N")},
			rapid.SampledFrom([]any{nil, 1, int8(1), 1.0, "1"}).Draw(t, "X"),
		}
	})
	byBytes, byKey := map[string]key{}, map[key]string{}
	for seed := range 2000 {
		k := gen.Example(seed)
		data := string(must(keys.Append(nil, k)))
		if other, ok := byBytes[data]; ok && other != k {
			t.Fatalf("%v and %v are both %q", k, other, data)
		}
		if other, ok := byKey[k]; ok && other != data || must(keys.Decode([]byte(data))) != k {
			t.Fatalf("%v is %q, and was %q", k, data, other)
		}
		byBytes[data], byKey[k] = k, data
	}
}

func FuzzKeys(f *testing.F) {
	f.Add([]byte("-42"))
	f.Add([]byte("\x82\xa1A\x01\xa1B\xa1b"))
	numbers, pairs := must(codec.ForKey[int16]()), must(codec.ForKey[pair]())
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := numbers.Decode(data); err == nil {
			roundTrip(t, numbers, key, string(data))
		}
		if key, err := pairs.Decode(data); err == nil {
			roundTrip(t, pairs, key, string(data))
		}
	})
}

func TestJSON(t *testing.T) {
	type tree struct {
		pair
		At       time.Time
		Children map[int]*tree   `json:"children,omitempty"`
		Raw      json.RawMessage `json:",omitempty"`
		Skipped  func()          `json:"-"`
	}
	trees := must(codec.JSON[tree]())
	roundTrip(t, trees, tree{pair: pair{"\ufffd \\ufffd", 1}, At: time.Unix(0, 0).UTC(), Raw: json.RawMessage(`"\ufffd"`)},
		`{"B":"`+"\ufffd"+` \\ufffd","A":1,"At":"1970-01-01T00:00:00Z","Raw":"\ufffd"}`)
	roundTrip(t, must(codec.JSON[[]int]()), nil, "null")
	if got, err := trees.Decode([]byte(" {\"A\": 2}\n")); got.A != 2 || err != nil {
		t.Errorf("JSON with spaces is decoded as %v, %v", got, err)
	}

	wantErrors(t, map[string]error{
		"not UTF-8":         errorOf(trees.Append(nil, tree{pair: pair{B: "\xff"}})),
		"NaN":               errorOf(must(codec.JSON[float64]()).Append(nil, math.NaN())),
		`unknown field "C"`: errorOf(trees.Decode([]byte(`{"C":1}`))),
		"2 bytes follow":    errorOf(trees.Decode([]byte(`{}{}`))),
		"found null":        errorOf(trees.Decode([]byte(`null`))),
		"EOF":               errorOf(trees.Decode(nil)),
		"depth":             errorOf(must(codec.JSON[[]int]()).Decode(bytes.Repeat([]byte("["), 2<<20))),
	})
}

type writeOnly int

func (writeOnly) MarshalText() ([]byte, error) { return nil, errors.ErrUnsupported }

func TestJSONRefusesLossyTypes(t *testing.T) {
	type (
		stamped struct {
			time.Time
			Note string
		}
		shadowed struct {
			pair
			A int
		}
	)
	wantErrors(t, map[string]error{
		"value[].id is unexported":   errorOf(codec.JSON[[]*hidden]()),
		"value[] is an interface":    errorOf(codec.JSON[map[string]any]()),
		"value.C has type chan int":  errorOf(codec.JSON[struct{ C chan int }]()),
		"has keys of type float64":   errorOf(codec.JSON[map[float64]int]()),
		"embeds time.Time":           errorOf(codec.JSON[stamped]()),
		`has two fields named "A"`:   errorOf(codec.JSON[shadowed]()),
		"value.pair is unexported":   errorOf(codec.JSON[struct{ *pair }]()),
		"only one of a marshaler an": errorOf(codec.JSON[writeOnly]()),
	})
}

func TestWeigher(t *testing.T) {
	cache := must(stringany.New(kgen.Config{MaxCost: 100},
		codec.Weigher(must(codec.ForKey[string]()), must(codec.ForValue[any]()))))
	defer cache.Close()
	if err := cache.Set("key", 1, 0); cache.Cost() != int64(len("key\x92\xa3int\x01")) || err != nil {
		t.Errorf("the cost is %d, %v", cache.Cost(), err)
	}
	if err := cache.Set("large", strings.Repeat("v", 100), 0); !errors.Is(err, kgen.ErrTooLarge) {
		t.Errorf("the error for a large value is %v", err)
	}
	if err := cache.Set("lossy", pair{}, 0); err == nil || cache.Exists("lossy") {
		t.Error("a value that cannot be encoded was stored")
	}
}
