package migrating

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringbytes"
)

// A statementPool keeps the prepared statements that were used last, and closes
// the others. Each method notes in a log what it asks of the database.
type statementPool interface {
	prepare(query string)
	annotate(query string) // overwrites the entry, whose statement stays open
	drop(query string)
	resize(n int)
}

type lruPool struct {
	statements *lru.Cache[string, []byte]
	log        *[]string
}

func newLRUPool(t *testing.T, size int, log *[]string) statementPool {
	t.Helper()
	statements, err := lru.NewWithEvict(size, func(query string, _ []byte) { *log = append(*log, "close "+query) })
	must(t, err)
	return lruPool{statements, log}
}

func (p lruPool) prepare(query string) {
	if _, ok := p.statements.Get(query); !ok {
		p.statements.Add(query, nil)
		*p.log = append(*p.log, "prepare "+query)
	}
}

func (p lruPool) annotate(query string) {
	if p.statements.Contains(query) {
		p.statements.Add(query, []byte("slow"))
	}
}

func (p lruPool) drop(query string) { p.statements.Remove(query) }
func (p lruPool) resize(n int)      { p.statements.Resize(n) }

type kgenPool struct {
	t          *testing.T
	statements *stringbytes.LRU
	log        *[]string
}

func newKgenPool(t *testing.T, size int, log *[]string) statementPool {
	t.Helper()
	statements, err := stringbytes.NewLRU(kgen.Config{MaxSize: int64(size), ShardCount: 1},
		kgen.OnRemove(func(query string, _ []byte, why kgen.Cause) {
			if why != kgen.Replaced {
				*log = append(*log, "close "+query)
			}
		}))
	must(t, err)
	return kgenPool{t, statements, log}
}

func (p kgenPool) prepare(query string) {
	if _, ok := p.statements.Get(query); !ok {
		must(p.t, p.statements.Set(query, nil, kgen.NoExpiration))
		*p.log = append(*p.log, "prepare "+query)
	}
}

func (p kgenPool) annotate(query string) {
	if p.statements.Exists(query) {
		must(p.t, p.statements.Set(query, []byte("slow"), kgen.NoExpiration))
	}
}

func (p kgenPool) drop(query string) { p.statements.Delete(query) }
func (p kgenPool) resize(n int)      { must(p.t, p.statements.SetCapacity(int64(n))) }

func TestLRUPort(t *testing.T) {
	var theirs, ours []string
	pools := []statementPool{newLRUPool(t, 50, &theirs), newKgenPool(t, 50, &ours)}
	random := rand.New(rand.NewPCG(1, 2))
	for step := range 20_000 {
		query, kind, size := strconv.Itoa(random.IntN(100)), random.IntN(100), 1+random.IntN(80)
		for _, p := range pools {
			switch {
			case kind == 0:
				p.resize(size)
			case kind < 5:
				p.drop(query)
			case kind < 15:
				p.annotate(query)
			default:
				p.prepare(query)
			}
		}
		if !slices.Equal(ours, theirs) || step == 0 && len(ours) == 0 {
			t.Fatalf("step %d: the port did %q, and the original %q", step, ours, theirs)
		}
		theirs, ours = nil, nil
	}
}

func TestLRUDifferences(t *testing.T) {
	theirs, err := lru.New[string, []byte](2)
	must(t, err)
	ours, err := stringbytes.NewLRU(kgen.Config{MaxSize: 2, ShardCount: 1})
	must(t, err)
	for _, key := range []string{"a", "b", "a", "c"} {
		theirs.PeekOrAdd(key, nil)
		_, _, err := ours.GetOrSet(key, nil, kgen.NoExpiration)
		must(t, err)
	}
	expect(t, "the key that was found stays", []bool{theirs.Contains("a"), ours.Exists("a")}, []bool{false, true})

	theirs.Resize(0)
	must(t, ours.SetCapacity(0))
	expect(t, "entries under a bound of 0", []int{theirs.Len(), int(ours.Size())}, []int{0, 2})
}
