package rediscache_test

import (
	"fmt"
	"maps"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/codec"
	"github.com/kgen/kgen/internal/test/redistest"
	"github.com/kgen/kgen/rediscache"
)

// A fixture is what testdata/stored.txt says that Redis holds.
type fixture struct {
	*testing.T
	server *redistest.Server
	stored map[string]string
}

// checkStored checks that the fixture's entry under prefix is read as key and
// value, and that those are written as that entry.
func checkStored[K, V any](f fixture, prefix string, key K, value V, opts ...rediscache.Option[K, V]) {
	f.Helper()
	store := open(f, rediscache.Config{URL: f.server.URL(), Prefix: prefix}, opts...)
	keys, err := keysOf(f.Context(), store)
	must(f, err)
	got, _, err := store.Get(f.Context(), key)
	if !reflect.DeepEqual(keys, []K{key}) || !reflect.DeepEqual(got, value) || err != nil {
		f.Errorf("%s is read as %v: %+v, %v", prefix, keys, got, err)
	}

	must(f, store.Clear(f.Context()))
	must(f, store.Set(f.Context(), key, value, kgen.NoExpiration))
	name := strings.Trim(f.server.Text("KEYS", prefix+"*"), "[]")
	if data := f.server.Text("GET", name); data != f.stored[name] {
		f.Errorf("%s is written as %q %q", prefix, name, data)
	}
	delete(f.stored, name)
}

func TestStoredFormatsAreFrozen(t *testing.T) {
	t.Parallel()
	f := fixture{t, redistest.Start(t), map[string]string{}}
	text, err := os.ReadFile("testdata/stored.txt")
	must(t, err)
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, `"`) {
			var name, data string
			_, err := fmt.Sscanf(line, "%q %q", &name, &data)
			must(t, err)
			f.stored[name] = data
			f.server.Do("SET", name, data)
		}
	}

	type point struct {
		Y, X  int
		Layer string
	}
	type order struct {
		Items  []string
		Prices map[string]float64
		Placed time.Time `msgpack:"at"`
		Buyer  *account
		Note   any
		Blob   []byte
	}
	json, err := codec.JSON[account]()
	must(t, err)
	checkStored(f, "string:", "a key", "héllo\r\n")
	checkStored(f, "bytes:", []byte{0, 0xff}, []byte{0xc1, 0})
	checkStored(f, "int:", int64(-42), 70000)
	checkStored(f, "struct:", point{2, -1, "top"}, sampleAccount)
	checkStored(f, "array:", [2]byte{1, 2}, order{
		[]string{"tea"}, map[string]float64{"tea": 2.5}, time.Unix(1700000000, 0).UTC(), nil, int16(7), []byte{1},
	})
	checkStored(f, "json:", uint8(7), sampleAccount, rediscache.ValueCodec[uint8](json))
	checkStored(f, "own:", 255, true, rediscache.KeyCodec[int, bool](hexCodec{}))

	// Releases of the store must also agree on the keys that go with a load.
	store := openText(t, rediscache.Config{URL: f.server.URL(), Prefix: "loading:", NotFoundTTL: time.Hour, LeaseTTL: time.Hour})
	wantNotFound(t, store, "gone", notFound)
	finish := beginLoad(t, store, "k")
	names := strings.Fields(strings.Trim(f.server.Text("KEYS", "loading:*"), "[]"))
	slices.Sort(names)
	lease := f.server.Text("GET", f.stored["lease of loading:k"])
	if beat := f.server.Text("GET", f.stored["heartbeat of loading:k"]); lease != beat+" 1 1" {
		t.Errorf("the lease holds %q, and the heartbeat %q", lease, beat)
	}
	must(t, finish())
	if !slices.Equal(names, slices.Sorted(maps.Values(f.stored))) {
		t.Errorf("Redis held %q, and what is left of the fixture is %q", names, f.stored)
	}
}

type hexCodec struct{}

func (hexCodec) Append(dst []byte, n int) ([]byte, error) {
	return strconv.AppendInt(dst, int64(n), 16), nil
}

func (hexCodec) Decode(data []byte) (int, error) {
	n, err := strconv.ParseInt(string(data), 16, 0)
	return int(n), err
}
