package wire_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"net"
	"net/netip"
	"net/url"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"
	"pgregory.net/rapid"

	"github.com/kgen/kgen/internal/backend/wire"
)

func Example() {
	_, err := wire.ForKey[*int]()
	fmt.Println(err)

	codec, _ := wire.ForValue[[]string]()
	data, _ := codec.Append(nil, []string{"a", "b"})
	fmt.Println(codec.Decode(data))
	fmt.Println(codec.Decode(data[:3]))
	// Output:
	// cannot encode type *int: key is a pointer, so as a key it would never be equal to its copy
	// [a b] <nil>
	// [] msgpack data ends within a value
}

func valueCodec[T any](t testing.TB) *wire.Codec[T] {
	t.Helper()
	codec, err := wire.ForValue[T]()
	if err != nil {
		t.Fatal(err)
	}
	return codec
}

func encode[T any](t testing.TB, value T) []byte {
	t.Helper()
	data, err := valueCodec[T](t).Append(nil, value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// copyOf encodes and decodes value, and then spoils the encoding.
func copyOf[T any](t *testing.T, value T) T {
	t.Helper()
	data := encode(t, value)
	back, err := valueCodec[T](t).Decode(data)
	if err != nil {
		t.Fatal(err)
	}
	clear(data)
	return back
}

func survives[T any](t *testing.T, value T) {
	t.Helper()
	if back := copyOf(t, value); !reflect.DeepEqual(back, value) {
		t.Errorf("%#v came back as %#v", value, back)
	}
}

// libraryLoses shows that the library changes value and reports nothing.
func libraryLoses[T any](t *testing.T, value T) {
	t.Helper()
	var back T
	data, err := msgpack.Marshal(value)
	if err = errors.Join(err, msgpack.Unmarshal(data, &back)); err != nil || reflect.DeepEqual(back, value) {
		t.Errorf("the library returned %#v and %v, want a silent loss", back, err)
	}
}

type tree struct {
	Label string
	Kids  []*tree
}

type base struct{ ID int }

// custom and marshaled follow the library's two conventions.
type (
	custom    struct{ a, b int }
	marshaled struct{ raw []byte }
)

func (c custom) EncodeMsgpack(e *msgpack.Encoder) error { return e.Encode([]int{c.a, c.b}) }
func (c *custom) DecodeMsgpack(d *msgpack.Decoder) error {
	var pair []int
	err := d.Decode(&pair)
	c.a, c.b = pair[0], pair[1] // panics on a shorter array
	return err
}
func (m marshaled) MarshalMsgpack() ([]byte, error)  { return m.raw, nil }
func (m *marshaled) UnmarshalMsgpack(b []byte) error { m.raw = b; return nil }

func TestValuesSurvive(t *testing.T) {
	survives(t, []int64{math.MinInt64, -33, -1, 0, 128, math.MaxInt64})
	survives(t, []uint64{0, math.MaxInt64 + 1, math.MaxUint64})
	survives(t, []string{"", "\xff\x00 not UTF-8"})
	survives(t, [][]byte{nil, {}, {1}})
	survives(t, []map[[2]byte][]int{nil, {}, {{1, 2}: nil, {3, 4}: {}}})
	survives(t, &tree{"root", []*tree{nil, {Label: "leaf"}}})
	survives(t, struct {
		base
		*url.URL
		Kept []int `msgpack:"kept,omitempty"`
		_    [0]func()
	}{base: base{7}, Kept: []int{}})
	survives(t, []time.Time{{}, time.Date(1, 2, 3, 4, 5, 6, 7, time.UTC), time.Now().Round(0), time.Unix(1<<40, 0)})
	survives(t, []any{
		nil, true, "s", 1, uint8(2), float32(3), 4.0, []byte(nil), []string{"x"}, time.Second, time.Time{},
		map[string]any{"a": []any{int64(1), map[string]int{"b": 2}}},
	})
	survives(t, map[any]bool{1: true, int8(1): false, nil: true})
	if back := copyOf(t, [2]float64{math.NaN(), math.Copysign(0, -1)}); !math.IsNaN(back[0]) || !math.Signbit(back[1]) {
		t.Errorf("NaN and -0 came back as %v", back)
	}
}

func TestMarshalersAreUsed(t *testing.T) {
	survives(t, map[netip.Addr]url.URL{netip.MustParseAddr("::1"): {Scheme: "https", Host: "example.com"}})
	survives(t, []net.IP{nil, net.ParseIP("192.0.2.1")})
	survives(t, []*big.Int{nil, new(big.Int).Lsh(big.NewInt(1), 100)})
	survives(t, json.RawMessage(`{"a": 1}`))
	survives(t, []custom{{1, 2}, {3, 4}})
	survives(t, []marshaled{{[]byte("\x92\x01\x02")}, {[]byte("\xc0")}})
}

func TestWhatTheLibraryLosesSurvives(t *testing.T) {
	type stamped struct {
		netip.Addr // promotes its marshalers
		Note       string
	}
	zoned := time.Date(2020, 1, 1, 0, 0, 0, 0, time.FixedZone("NPT", 20700))
	libraryLoses(t, zoned)
	survives(t, zoned)
	libraryLoses(t, zoned.UTC())
	survives(t, zoned.UTC())
	libraryLoses[any](t, 1)
	survives[any](t, 1)
	libraryLoses(t, stamped{netip.IPv6Loopback(), "kept"})
	survives(t, stamped{netip.IPv6Loopback(), "kept"})
}

func TestSkippedFieldsComeBackZero(t *testing.T) {
	type job struct {
		Name string
		Run  func()      `msgpack:"-"`
		mu   *sync.Mutex `msgpack:"-"`
	}
	if back := copyOf(t, job{"a", func() {}, new(sync.Mutex)}); back.Name != "a" || back.Run != nil || back.mu != nil {
		t.Errorf("got %+v", back)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestTypesRefused(t *testing.T) {
	type hidden struct{ n int }
	type stamp time.Time
	type loop *loop
	type twice struct {
		A int `msgpack:"B"`
		B int
	}
	type partial struct {
		A int `msgpack:"-"`
	}
	libraryLoses(t, hidden{1})
	libraryLoses(t, stamp(time.Now()))
	libraryLoses(t, struct{ Err error }{fmt.Errorf("wrapped: %w", net.ErrClosed)})
	libraryLoses(t, new(*int))

	for want, err := range map[string]error{
		"value[].A.n is unexported":        errorOf(wire.ForValue[map[int]struct{ A *hidden }]()),
		"value.ext is unexported":          errorOf(wire.ForValue[stamp]()),
		"value.base is unexported":         errorOf(wire.ForValue[struct{ *base }]()),
		"value.F has type func()":          errorOf(wire.ForValue[struct{ F func() }]()),
		"value[] has type chan int":        errorOf(wire.ForValue[[]chan int]()),
		"value has type complex128":        errorOf(wire.ForValue[complex128]()),
		"value has type uintptr":           errorOf(wire.ForValue[uintptr]()),
		"value.Err is the interface error": errorOf(wire.ForValue[struct{ Err error }]()),
		"value is a pointer to a pointer":  errorOf(wire.ForValue[loop]()),
		`value has two fields named "B"`:   errorOf(wire.ForValue[twice]()),
		"value[key] is a pointer":          errorOf(wire.ForValue[map[*int]int]()),
		"key.n is unexported":              errorOf(wire.ForKey[hidden]()),
		"key[] is a pointer":               errorOf(wire.ForKey[[2]*url.URL]()),
		"key.A is tagged":                  errorOf(wire.ForKey[partial]()),
		"map[string]int, which is not":     errorOf(wire.ForKey[map[string]int]()),
		"[]int, which is not comparable":   errorOf(wire.ForKey[[]int]()),
	} {
		wantError(t, err, want)
	}
}

func refused[T any](t *testing.T, value T, want string) {
	t.Helper()
	data, err := valueCodec[T](t).Append([]byte("before"), value)
	wantError(t, err, want)
	if string(data) != "before" {
		t.Errorf("after an error the buffer is %.40q", data)
	}
}

func TestValuesRefused(t *testing.T) {
	ring := &tree{}
	ring.Kids = []*tree{ring, ring}
	refused(t, ring, "field Kids: value is cyclic")
	self := map[string]any{}
	self["self"] = self
	refused(t, self, "cyclic")

	libraryLoses[any](t, base{1})
	refused[any](t, base{1}, "an interface holds a wire_test.base")
	refused(t, []any{time.January}, "an interface holds a time.Month")
	refused(t, new([]int), "points to nil")
	refused(t, marshaled{[]byte("\x01\x02")}, "marshaler's output is unreadable")
	refused(t, []marshaled{{nested(wire.MaxDepth)}}, "limit of 1000")
	refused(t, make([]struct{}, wire.MaxSize+1), "limit of 512 MiB")
	refused(t, make([]byte, wire.MaxSize+1), "limit of 512 MiB")
}

func TestDeepestValueSurvives(t *testing.T) {
	type list []list
	deepest := list{}
	for range wire.MaxDepth - 1 {
		deepest = list{deepest}
	}
	survives(t, deepest)
	refused(t, list{deepest}, "limit of 1000")
}

func misread[T any](t *testing.T, data []byte, want string) {
	t.Helper()
	value, err := valueCodec[T](t).Decode(data)
	wantError(t, err, want)
	if !reflect.ValueOf(&value).Elem().IsZero() {
		t.Errorf("with its error Decode returned %v", value)
	}
}

func TestOtherDataRefused(t *testing.T) {
	type pair struct{ A, B int }
	misread[int8](t, encode(t, 300), "outside the range of int8")
	misread[uint64](t, encode(t, -1), "outside the range of uint64")
	misread[int64](t, encode(t, uint64(math.MaxUint64)), "outside the range of int64")
	misread[int](t, []byte("\xc0"), "nil in place of an integer")
	misread[float32](t, encode(t, 0.1), "a float64 in place of a float32")
	misread[string](t, encode(t, []byte("x")), "binary data in place of a string")
	misread[[3]byte](t, encode(t, [2]byte{}), "2 bytes in place of 3")
	misread[[3]int](t, encode(t, [2]int{}), "length 2 in place of 3")
	misread[pair](t, encode(t, map[string]int{"A": 1}), "length 1 in place of 2")
	misread[pair](t, encode(t, map[string]int{"A": 1, "C": 2}), `field "C"`)
	misread[pair](t, []byte("\x82\xa1A\x01\xa1A\x02"), `repeated field "A"`)
	misread[pair](t, []byte("\x82\xa1A\x01\xa1B\xc3"), "field B: found a boolean")
	misread[map[int]int](t, []byte("\x82\x01\x01\x01\x02"), "repeated key")
	misread[any](t, []byte("\x92\xa4chan\x01"), `unknown type "chan"`)
	misread[map[any]int](t, []byte("\x81\x92\xa5[]int\x90\x01"), `unknown type "[]int"`)
	misread[custom](t, []byte("\x90"), "panic: runtime error: index out of range")
}

func TestPlainStructsAreReadByTheLibrary(t *testing.T) {
	type user struct {
		Name string `msgpack:"n"`
		Age  uint8
		Tags map[string][]byte
	}
	want := user{"x", 3, map[string][]byte{"k": {1}}}
	var theirs user
	if err := msgpack.Unmarshal(encode(t, want), &theirs); err != nil || !reflect.DeepEqual(theirs, want) {
		t.Errorf("the library read %v, %v", theirs, err)
	}
	data, _ := msgpack.Marshal(want)
	if ours, err := valueCodec[user](t).Decode(data); err != nil || !reflect.DeepEqual(ours, want) {
		t.Errorf("Decode read %v, %v", ours, err)
	}
}

func encodeKey[K any](t *testing.T, key K) ([]byte, error) {
	t.Helper()
	codec, err := wire.ForKey[K]()
	if err != nil {
		t.Fatal(err)
	}
	return codec.Append(nil, key)
}

func TestKeysAreCanonicalAndOneToOne(t *testing.T) {
	type key struct {
		A, B string
		F    float32
		X    any
	}
	var keys []key
	for _, strs := range [][2]string{{"a", ""}, {"", "a"}} {
		for _, f := range []float32{0, float32(math.Copysign(0, -1)), 1} {
			for _, x := range []any{nil, 0, uint(0), 0.0, math.Copysign(0, -1), "", time.Time{}} {
				keys = append(keys, key{strs[0], strs[1], f, x})
			}
		}
	}
	byKey, byData := map[key]string{}, map[string]bool{}
	for _, k := range keys {
		data, err := encodeKey(t, k)
		if earlier, ok := byKey[k]; err != nil || ok && earlier != string(data) {
			t.Fatalf("%v is %q and also %q (%v)", k, earlier, data, err)
		}
		byKey[k], byData[string(data)] = string(data), true
	}
	if len(byData) != len(byKey) {
		t.Errorf("%d keys have %d encodings", len(byKey), len(byData))
	}

	null, _ := encodeKey(t, []byte(nil))
	if empty, _ := encodeKey(t, []byte{}); !bytes.Equal(null, empty) {
		t.Errorf("a nil key is %q and an empty one %q", null, empty)
	}
	wantError(t, errorOf(encodeKey(t, math.NaN())), "NaN")
	wantError(t, errorOf(encodeKey(t, time.Now())), "time.Time would not come back equal")
	wantError(t, errorOf(encodeKey[any](t, []int{})), "an interface holds a []int")
}

func TestTheLibraryIsNoKeyEncoding(t *testing.T) {
	type hidden struct{ n int }
	one, _ := msgpack.Marshal(hidden{1})
	if two, _ := msgpack.Marshal(hidden{2}); !bytes.Equal(one, two) {
		t.Errorf("got %q and %q, want the hazard of one encoding", one, two)
	}
	orders := map[string]bool{}
	for range 200 {
		data, _ := msgpack.Marshal(map[int]int{1: 1, 2: 2, 3: 3, 4: 4})
		orders[string(data)] = true
	}
	if len(orders) == 1 {
		t.Error("a map has one encoding, want the hazard of several")
	}
}

func TestShape(t *testing.T) {
	type account struct {
		Owner  *tree
		Backup tree `msgpack:"backup"`
		Limits map[struct{ Day uint8 }][2]time.Time
		Host   netip.Addr
		Extra  []any
	}
	want := wire.Shape{
		"value": "*struct", "value.Extra": "[]any", "value.Host": "binary:Addr",
		"value.Limits": "map[struct][2]time", "value.Limits[key].Day": "uint8",
		"value.Owner": "*struct", "value.Owner.Kids": "[]*(value.Owner)", "value.Owner.Label": "string",
		"value.backup": "(value.Owner)",
	}
	if got := valueCodec[*account](t).Shape(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// mixed has a field for most plans.
type mixed struct {
	B bool
	I int16
	U uint64
	F float32
	S []string
	A [2][3]byte
	M map[int8][]byte
	P *struct{ N []int32 }
}

func TestRandomValuesSurvive(t *testing.T) {
	values := rapid.Make[mixed]()
	for seed := range 200 {
		survives(t, values.Example(seed))
	}
}

// FuzzDecode checks that whatever decodes can be encoded and read again, and
// that no panic had to be recovered on the way.
func FuzzDecode(f *testing.F) {
	type target struct {
		Mixed mixed
		Any   any
		Time  time.Time
		Addr  netip.Addr
		Tree  *tree
	}
	f.Add(encode(f, target{}))
	f.Add(encode(f, target{
		rapid.Make[mixed]().Example(1), map[string]any{"a": []any{1, "b"}},
		time.Unix(1, 2), netip.IPv6Loopback(), &tree{Kids: []*tree{{}}},
	}))
	codec := valueCodec[target](f)
	f.Fuzz(func(t *testing.T, data []byte) {
		value, err := codec.Decode(data)
		if err != nil {
			if bytes.HasPrefix([]byte(err.Error()), []byte("panic")) {
				t.Fatal(err)
			}
			return
		}
		first := encode(t, value)
		// Lengths, since the order of maps varies and NaN is not equal to itself.
		if second := encode(t, copyOf(t, value)); len(first) != len(second) {
			t.Fatalf("%q became %q", first, second)
		}
	})
}
