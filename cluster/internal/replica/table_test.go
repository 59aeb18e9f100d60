package replica

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/kgen/kgen/cluster/internal/hlc"
	"github.com/kgen/kgen/cluster/internal/protocol"
)

func TestTableIsAMap(t *testing.T) {
	keys := []string{"", strings.Repeat("k", 1+protocol.MaxName+protocol.MaxKey)}
	for i := range 40 {
		keys = append(keys, strconv.Itoa(i))
	}
	rapid.Check(t, func(t *rapid.T) {
		table, model := recordTable{origins: new(origins)}, map[string]record{}
		t.Repeat(map[string]func(*rapid.T){
			"set": func(t *rapid.T) {
				version := hlc.Version{Time: hlc.Time(rapid.Uint64().Draw(t, "time")), Origin: rapid.Uint64().Draw(t, "origin")}
				for _, i := range rapid.SliceOf(rapid.IntRange(0, len(keys)-1)).Draw(t, "keys") {
					model[keys[i]] = record{keys[i], version, time.Duration(i)}
					table.set(model[keys[i]])
				}
			},
			"delete in a loop": func(t *rapid.T) {
				every, seen, held := rapid.IntRange(1, 5).Draw(t, "every"), 0, len(model)
				for r := range table.all() {
					seen++
					if seen%every == 0 {
						table.delete(r.key)
						delete(model, r.key)
					}
				}
				if seen != held {
					t.Fatalf("the loop saw %d of %d records", seen, held)
				}
			},
			"": func(t *rapid.T) {
				for _, key := range keys {
					want, held := model[key]
					if got, ok := table.get(key); got != want || ok != held {
						t.Fatalf("get(%.10q) = %v, %t; want %v, %t", key, got.version, ok, want.version, held)
					}
				}
			},
		})
	})
}
