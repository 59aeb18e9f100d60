package codec_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"net"
	"net/netip"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/kgen/kgen/codec"
)

// Each of these types has marshalers of one sort, which keep only an even number.
// A negative one is written and then not read.
type (
	viaText    struct{ n int }
	viaBinary  struct{ n int }
	viaJSON    struct{ n int }
	viaMsgpack struct{ n int }
	viaStream  struct{ n int }
)

func even(n int) []byte { return strconv.AppendInt(nil, int64(n&^1), 10) }

func parse(n *int, text []byte) error {
	parsed, err := strconv.ParseUint(string(text), 10, 31)
	*n = int(parsed)
	return err
}

func (v viaText) MarshalText() ([]byte, error)             { return even(v.n), nil }
func (v *viaText) UnmarshalText(b []byte) error            { return parse(&v.n, b) }
func (v viaBinary) MarshalBinary() ([]byte, error)         { return even(v.n), nil }
func (v *viaBinary) UnmarshalBinary(b []byte) error        { return parse(&v.n, b) }
func (v viaJSON) MarshalJSON() ([]byte, error)             { return even(v.n), nil }
func (v *viaJSON) UnmarshalJSON(b []byte) error            { return parse(&v.n, b) }
func (v viaMsgpack) MarshalMsgpack() ([]byte, error)       { return msgpack.Marshal(string(even(v.n))) }
func (v *viaMsgpack) UnmarshalMsgpack(b []byte) error      { return parse(&v.n, b[1:]) }
func (v viaStream) EncodeMsgpack(e *msgpack.Encoder) error { return e.EncodeBytes(even(v.n)) }
func (v *viaStream) DecodeMsgpack(d *msgpack.Decoder) error {
	b, err := d.DecodeBytes()
	return errors.Join(err, parse(&v.n, b))
}

// recode returns what comes back of value, or the error with which it is refused.
func recode[T any](t *testing.T, c codec.Codec[T], value T) (back T, err error) {
	t.Helper()
	data, err := c.Append([]byte("before"), value)
	if err != nil {
		if string(data) != "before" {
			t.Errorf("after an error the buffer is %.40q", data)
		}
		return back, err
	}
	back, err = c.Decode(data[len("before"):])
	if err != nil {
		t.Errorf("a %T was written and cannot be read: %v", value, err)
	}
	return back, nil
}

// keepsOnlyEven checks a codec on the values that build makes of a number.
func keepsOnlyEven[T any](t *testing.T, newCodec func() (codec.Codec[T], error), build func(int) T) {
	t.Helper()
	c := must(newCodec())
	if back, err := recode(t, c, build(2)); err != nil || !reflect.DeepEqual(back, build(2)) {
		t.Errorf("%#v came back as %#v, %v", build(2), back, err)
	}
	for _, n := range []int{3, -2} {
		if back, err := recode(t, c, build(n)); err == nil {
			t.Errorf("%#v came back as %#v", build(n), back)
		}
	}
}

type holder[T any] struct{ Deep map[string][]*[1]T }

func hold[T any](value T) holder[T] { return holder[T]{map[string][]*[1]T{"k": {nil, {value}}}} }

func checkMsgpack[T interface {
	comparable
	~struct{ n int }
}](t *testing.T) {
	keepsOnlyEven(t, codec.ForValue[T], func(n int) T { return T{n} })
	keepsOnlyEven(t, codec.Msgpack[holder[T]], func(n int) holder[T] { return hold(T{n}) })
	keepsOnlyEven(t, codec.ForValue[map[T]int], func(n int) map[T]int { return map[T]int{{n}: 1} })
	keepsOnlyEven(t, codec.ForKey[[1]T], func(n int) [1]T { return [1]T{{n}} })
}

func checkJSON[T ~struct{ n int }](t *testing.T) {
	keepsOnlyEven(t, codec.JSON[T], func(n int) T { return T{n} })
	keepsOnlyEven(t, codec.JSON[holder[T]], func(n int) holder[T] { return hold(T{n}) })
	keepsOnlyEven(t, codec.LenientJSON[holder[T]], func(n int) holder[T] { return hold(T{n}) })
}

func TestMarshalersKeepOrAreRefused(t *testing.T) {
	checkMsgpack[viaText](t)
	checkMsgpack[viaBinary](t)
	checkMsgpack[viaMsgpack](t)
	checkMsgpack[viaStream](t)
	checkJSON[viaText](t)
	checkJSON[viaJSON](t)
	keepsOnlyEven(t, codec.JSON[map[viaText]int], func(n int) map[viaText]int { return map[viaText]int{{n}: 1} })
}

// A memoized value keeps its text once it has been asked for it.
type memoized struct {
	n    int
	text []byte
}

func (m *memoized) MarshalText() ([]byte, error) {
	if m.text == nil {
		m.text = even(m.n)
	}
	return m.text, nil
}
func (m *memoized) UnmarshalText(b []byte) error { return parse(&m.n, b) }

func TestOtherRepresentationsAreKept(t *testing.T) {
	type common struct {
		Times  []time.Time
		Int    *big.Int
		Rat    *big.Rat
		Float  *big.Float
		IPs    []net.IP
		Addrs  []netip.Addr
		Prefix netip.Prefix
		Regexp *regexp.Regexp
		Memo   *memoized
		Empty  []int `json:",omitempty"`
	}
	for _, c := range []codec.Codec[common]{must(codec.ForValue[common]()), must(codec.JSON[common]())} {
		value := common{
			[]time.Time{{}, time.Now(), time.Now().In(time.FixedZone("NPT", 20700))},
			new(big.Int).Lsh(big.NewInt(-1), 100), new(big.Rat), big.NewFloat(1.5),
			[]net.IP{nil, {}, {192, 0, 2, 1}}, []netip.Addr{{}, netip.MustParseAddr("fe80::1%eth0")},
			netip.MustParsePrefix("192.0.2.1/24"), regexp.MustCompile("a+"), &memoized{n: 2}, []int{},
		}
		back, err := recode(t, c, value)
		if err != nil || !back.Times[1].Equal(value.Times[1]) || back.Int.Cmp(value.Int) != 0 || back.Memo.n != 2 {
			t.Errorf("%T: got %v, %v", c, back, err)
		}
	}
}

// A nullable writes no bytes for NULL and will not read none, like uuid.NullUUID.
type nullable struct {
	ID    byte
	Valid bool
}

func (n nullable) MarshalBinary() ([]byte, error) {
	if !n.Valid {
		return nil, nil
	}
	return []byte{n.ID}, nil
}

func (n *nullable) UnmarshalBinary(b []byte) error {
	n.Valid = true
	if len(b) != 1 {
		return errors.New("an ID is one byte")
	}
	n.ID = b[0]
	return nil
}

func TestNullIsKept(t *testing.T) {
	values := must(codec.ForValue[[]*nullable]())
	roundTrip(t, values, []*nullable{nil, {}, {7, true}}, "\x93\xc0\xc4\x00\xc4\x01\x07")
	roundTrip(t, must(codec.ForKey[nullable]()), nullable{}, "\xc4\x00")
	wantErrors(t, map[string]error{
		"nullable.ID would come back changed": errorOf(values.Append(nil, []*nullable{{ID: 7}})),
		"an ID is one byte":                   errorOf(values.Decode([]byte("\x91\xc4\x02ab"))),
		"invalid syntax":                      errorOf(must(codec.ForValue[viaBinary]()).Decode([]byte("\xc4\x00"))),
	})
}

type (
	// An upper is a string that changes only when it is read.
	upper string
	// A small is left out by omitzero though it is not zero.
	small int
	// A fragile panics when it is read.
	fragile struct{}
)

func (u *upper) UnmarshalText(b []byte) error { *u = upper(bytes.ToUpper(b)); return nil }
func (s small) IsZero() bool                  { return s < 10 }
func (fragile) MarshalJSON() ([]byte, error)  { return []byte("0"), nil }
func (*fragile) UnmarshalJSON([]byte) error   { panic("unread") }

func jsonError[T any](t *testing.T, value T) error {
	t.Helper()
	return errorOf(recode(t, must(codec.JSON[T]()), value))
}

func TestJSONRefusesChangedValues(t *testing.T) {
	type (
		Part struct {
			N int `json:",omitempty"`
		}
		embedding struct{ *Part }
		omitting  struct {
			N small `json:",omitzero"`
		}
		quoting struct {
			S string `json:",string"`
		}
		rate struct{ Factor *big.Float }
		list []list
	)
	type times struct {
		First time.Time `json:",omitzero"`
		Rest  map[int][]*time.Time
	}
	odd := time.Unix(0, 0).In(time.FixedZone("LMT", 1172))
	var deep list
	for range 10_001 {
		deep = list{deep}
	}
	wantErrors(t, map[string]error{
		"rate.Factor would come back changed": jsonError(t, rate{big.NewFloat(0.1)}),
		"time.Time would come back changed":   jsonError(t, odd),
		"times.First would":                   jsonError(t, times{First: odd}),
		"times.Rest[][] would":                jsonError(t, times{Rest: map[int][]*time.Time{1: {nil, &odd}}}),
		"*[]int would come back changed":      jsonError(t, new([]int)),
		"embedding.Part would":                jsonError(t, embedding{&Part{}}),
		"omitting.N would":                    jsonError(t, omitting{1}),
		"quoting.S would":                     jsonError(t, quoting{"\xff"}),
		"upper]int[key] would":                jsonError(t, map[upper]int{"a": 1}),
		"not UTF-8":                           jsonError(t, map[string]int{"\xff": 1}),
		"exceeded max depth":                  jsonError(t, deep),
		"panic: unread":                       jsonError(t, struct{ Kind fragile }{}),
	})
	if err := jsonError(t, []json.RawMessage{nil, []byte(`{"a": "<"}`)}); err != nil {
		t.Errorf("raw JSON that is only respelled: %v", err)
	}
}

func TestLenientJSON(t *testing.T) {
	pairs := must(codec.LenientJSON[[]pair]())
	roundTrip(t, pairs, []pair{{"b", 1}}, `[{"B":"b","A":1}]`)
	if got, err := pairs.Decode([]byte(`[{"A":1,"C":{"D":2}}]`)); err != nil || len(got) != 1 || got[0] != (pair{A: 1}) {
		t.Errorf("with one field more and one less: got %v, %v", got, err)
	}
	wantErrors(t, map[string]error{
		"value.id is unexported": errorOf(codec.LenientJSON[hidden]()),
		"cannot unmarshal":       errorOf(pairs.Decode([]byte(`[{"A":"1"}]`))),
		"unexpected EOF":         errorOf(pairs.Decode([]byte(`[{"A":1`))),
		"2 bytes follow":         errorOf(pairs.Decode([]byte(`[][]`))),
	})
}

func TestFuncs(t *testing.T) {
	c := codec.Funcs(
		func(dst []byte, h hidden) ([]byte, error) { return strconv.AppendInt(dst, int64(h.id), 10), nil },
		func(data []byte) (h hidden, err error) { err = parse(&h.id, data); return h, err })
	roundTrip(t, c, hidden{42}, "42")
	if _, err := c.Decode([]byte("x")); !errors.Is(err, strconv.ErrSyntax) {
		t.Errorf("got %v, want the function's error", err)
	}
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "needs both") {
			t.Errorf("without a function, Funcs panicked with %s", cause)
		}
	}()
	codec.Funcs(c.Append, nil)
}

// FuzzJSON checks that whatever the codec agrees to write, it can read.
func FuzzJSON(f *testing.F) {
	type target struct {
		Text   string
		At     time.Time
		Raw    json.RawMessage
		ByAddr map[netip.Addr]*[]viaText
	}
	f.Add([]byte(`{"At":"2020-01-01T00:00:00+05:45","Raw":[1, "<"],"ByAddr":{"::1":["2"]},"New":1}`), "\xff")
	c := must(codec.LenientJSON[target]())
	f.Fuzz(func(t *testing.T, data []byte, text string) {
		value, _ := c.Decode(data)
		value.Text = text
		if back, err := recode(t, c, value); err == nil && (back.Text != text || !back.At.Equal(value.At)) {
			t.Fatalf("%v came back as %v", value, back)
		}
	})
}
