package roundtrip_test

import (
	"container/ring"
	"encoding/json"
	"fmt"
	"math"
	"math/big"
	"net"
	"net/url"
	"reflect"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/backend/roundtrip"
)

func compare[T any](value, back T) error {
	return roundtrip.Compare(reflect.ValueOf(&value).Elem(), reflect.ValueOf(&back).Elem(), "json")
}

func Example() {
	type Order struct {
		Placed time.Time
		Prices []float64
	}
	now := time.Now()
	fmt.Println(compare(Order{now, nil}, Order{now.UTC(), []float64{}}))
	fmt.Println(compare(Order{now, []float64{0.125}}, Order{now, []float64{0.13}}))
	// Output:
	// <nil>
	// roundtrip_test.Order.Prices[] would come back changed
}

// A decimal has many representations of one number, and says so.
type decimal struct{ digits, scale int }

func (d decimal) Cmp(o decimal) int {
	return d.digits*int(math.Pow10(o.scale)) - o.digits*int(math.Pow10(d.scale))
}

// An entity is plain data, whose Equal means less than that it is the same.
type entity struct{ ID, Balance int }

func (e entity) Equal(o entity) bool { return e.ID == o.ID }

// A bitset takes any value for comparison, as crypto's keys do.
type bitset struct{ words string }

func (b *bitset) Equals(o any) bool {
	return strings.TrimRight(b.words, "0") == strings.TrimRight(o.(*bitset).words, "0")
}

type (
	date    time.Time
	private struct {
		price decimal
		byDay map[string]*decimal
		extra any
	}
	tagged struct {
		memo  string `json:"-"`
		Shown int    `json:"-"`
	}
	guarded struct {
		Name string
		mu   sync.Mutex
		memo map[int]int
	}
	stamped struct {
		time.Time // promotes Equal
		note      string
	}
)

func ringOf(n, last int) *ring.Ring {
	r := ring.New(n)
	r.Prev().Value = last
	return r
}

func parse(t *testing.T, text string) *url.URL {
	u, err := url.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestSameMeaning(t *testing.T) {
	now, zone := time.Now(), time.FixedZone("NPT", 20700)
	joined := parse(t, "https://example.com").JoinPath("a b")
	for name, err := range map[string]error{
		"monotonic reading": compare(now, now.Round(0)),
		"location":          compare(now.In(zone), now.UTC()),
		"defined from time": compare(date(now), date(now.UTC())),
		"times as keys":     compare(map[time.Time]int{now: 1, now.Add(1): 2}, map[time.Time]int{now.UTC(): 1, now.UTC().Add(1): 2}),
		"pointers as keys":  compare(map[*int]int{new(1): 1, new(1): 2}, map[*int]int{new(1): 2, new(1): 1}),
		"nil slice":         compare([]int(nil), []int{}),
		"nil map":           compare(map[int]int{}, nil),
		"NaN":               compare([]any{math.NaN(), complex(math.NaN(), 1)}, []any{math.NaN(), complex(math.NaN(), 1)}),
		"big.Int":           compare(new(big.Int).Sub(big.NewInt(1), big.NewInt(1)), new(big.Int)),
		"big.Rat":           compare(new(big.Rat), big.NewRat(0, 5)),
		"big.Float":         compare(big.NewFloat(1.5), big.NewFloat(1.5).SetPrec(64)),
		"net.IP":            compare(net.IP{192, 0, 2, 1}, net.ParseIP("192.0.2.1")),
		"joined URL":        compare(joined, parse(t, joined.String())),
		"scheme":            compare(&url.URL{Scheme: "HTTP", Host: "h"}, parse(t, "HTTP://h")),
		"regexp":            compare(regexp.MustCompile("^a+(b|c)$"), regexp.MustCompile("^a+(b|c)$")),
		"raw JSON":          compare([]json.RawMessage{nil, []byte(`[1, "<"]`)}, []json.RawMessage{[]byte("null"), []byte(`[1,"\u003c"]`)}),
		"no number":         compare(json.Number(""), "0"),
		"Equals":            compare(bitset{"100"}, bitset{"1"}),
		"left out":          compare(tagged{"a", 1}, tagged{"b", 0}),
		"behind a lock":     compare(&guarded{memo: map[int]int{1: 1}}, &guarded{}),
		"cycle":             compare(ringOf(1000, 1), ringOf(1000, 1)),
		"unexported decimals": compare(
			private{decimal{150, 2}, map[string]*decimal{"a": {10, 1}}, decimal{}},
			private{decimal{15, 1}, map[string]*decimal{"a": {1, 0}}, decimal{0, 3}}),
	} {
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestChanges(t *testing.T) {
	now := time.Now()
	fragment := &url.URL{RawQuery: "a#b"}
	for want, err := range map[string]error{
		"time.Time":                compare(now, now.Add(1)),
		"date":                     compare(date(now), date(now.Add(1))),
		"*time.Location":           compare(time.UTC, time.FixedZone("NPT", 20700)),
		"stamped.note":             compare(stamped{now, "a"}, stamped{now, ""}),
		"entity.Balance":           compare(entity{1, 2}, entity{1, 3}),
		"private.price":            compare(private{price: decimal{151, 2}}, private{price: decimal{15, 1}}),
		"private.extra":            compare(private{extra: 1}, private{extra: 1.0}),
		"private.byDay[]":          compare(private{byDay: map[string]*decimal{"a": {}}}, private{byDay: map[string]*decimal{"a": nil}}),
		"tagged.Shown":             compare(tagged{Shown: 1}, tagged{Shown: 2}),
		"guarded.Name":             compare(&guarded{Name: "a"}, &guarded{}),
		"bitset":                   compare(bitset{"101"}, bitset{"1"}),
		"*big.Float":               compare(big.NewFloat(0.1), big.NewFloat(0.1).SetPrec(24)),
		"*url.URL":                 compare(fragment, parse(t, fragment.String())),
		"*regexp.Regexp":           compare(regexp.MustCompilePOSIX("a|ab"), regexp.MustCompile("a|ab")),
		"json.RawMessage":          compare(json.RawMessage("1"), json.RawMessage("2")),
		"[]int":                    compare([]int{1}, nil),
		"[2]uint8":                 compare([2]byte{1, 2}, [2]byte{1, 3}),
		"func()":                   compare(func() {}, nil),
		"map[string]int[key]":      compare(map[string]int{"A": 1}, map[string]int{"a": 1}),
		"map[*int]int[key]":        compare(map[*int]int{new(1): 1, new(1): 1}, map[*int]int{new(1): 1, new(2): 1}),
		"*ring.Ring.next.next.nex": compare(ringOf(1000, 1), ringOf(1000, 2)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) || len(err.Error()) > 300 {
			t.Errorf("got %v, want a short error that names %s", err, want)
		}
	}
}

// Under the race detector, this fails if Compare reads what the lock guards.
func TestGuardedFieldsAreNotRead(t *testing.T) {
	value := &guarded{memo: map[int]int{}}
	var writer sync.WaitGroup
	writer.Go(func() {
		value.mu.Lock()
		defer value.mu.Unlock()
		value.memo[1] = 1
	})
	if err := compare(value, &guarded{}); err != nil {
		t.Error(err)
	}
	writer.Wait()
}
