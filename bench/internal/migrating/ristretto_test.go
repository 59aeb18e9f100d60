package migrating

import (
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/dgraph-io/ristretto/v2"

	"github.com/kgen/kgen"
)

const thumbnailBudget = 100_000

// thumbnails holds rendered images for an hour, within a budget of bytes.
type thumbnails interface {
	get(name string) ([]byte, bool)
	put(name string, image []byte)
	remove(name string)
	hits() int64
}

type ristrettoThumbnails struct {
	images *ristretto.Cache[string, []byte]
}

func newRistretto(t *testing.T, maxCost int64, ignoreInternalCost bool) *ristretto.Cache[string, []byte] {
	t.Helper()
	c, err := ristretto.NewCache(&ristretto.Config[string, []byte]{
		NumCounters: 10_000, MaxCost: maxCost, BufferItems: 64, Metrics: true, IgnoreInternalCost: ignoreInternalCost,
	})
	must(t, err)
	t.Cleanup(c.Close)
	return c
}

func (c ristrettoThumbnails) put(name string, image []byte) {
	c.images.SetWithTTL(name, image, int64(len(image)), time.Hour)
	c.images.Wait()
}

func (c ristrettoThumbnails) get(name string) ([]byte, bool) { return c.images.Get(name) }
func (c ristrettoThumbnails) remove(name string)             { c.images.Del(name) }
func (c ristrettoThumbnails) hits() int64                    { return int64(c.images.Metrics.Hits()) }

type kgenThumbnails struct {
	t      *testing.T
	images kgen.Cache[string, []byte]
}

func (c kgenThumbnails) put(name string, image []byte) {
	must(c.t, c.images.Set(name, image, time.Hour))
}

func (c kgenThumbnails) get(name string) ([]byte, bool) { return c.images.Get(name) }
func (c kgenThumbnails) remove(name string)             { c.images.Delete(name) }
func (c kgenThumbnails) hits() int64                    { return c.images.Stats().Hits }

func TestRistrettoPort(t *testing.T) {
	for name, open := range map[string]func(*testing.T) thumbnails{
		"ristretto": func(t *testing.T) thumbnails { return ristrettoThumbnails{newRistretto(t, thumbnailBudget, true)} },
		"kgen": func(t *testing.T) thumbnails {
			return kgenThumbnails{t, newCache(t, kgen.Config{MaxCost: thumbnailBudget, StatsEnabled: true},
				kgen.Weigher(func(_ string, image []byte) int64 { return int64(len(image)) }))}
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := open(t)
				c.put("a", []byte("old"))
				c.put("a", []byte("new"))
				c.put("b", []byte("b"))
				c.remove("b")
				time.Sleep(59 * time.Minute)
				image, _ := c.get("a")
				expect(t, "a", string(image), "new")
				expect(t, "b is found", found(c.get("b")), false)
				time.Sleep(2 * time.Minute)
				expect(t, "a is found after its TTL", found(c.get("a")), false)
				expect(t, "hits", c.hits(), 1)

				time.Sleep(time.Minute) // for ristretto's sweep
				expect(t, "images of 1000 bytes held", held(c, 300, 1000), thumbnailBudget/1000)
			})
		})
	}
}

// held puts n images of a size, and returns how many stay.
func held(c thumbnails, n, size int) (count int) {
	for i := range n {
		c.put(strconv.Itoa(i), make([]byte, size))
	}
	for i := range n {
		if found(c.get(strconv.Itoa(i))) {
			count++
		}
	}
	return count
}

func TestRistrettoAddsToEachCost(t *testing.T) {
	expect(t, "with IgnoreInternalCost", held(ristrettoThumbnails{newRistretto(t, 570, true)}, 1000, 1), 570)
	expect(t, "by default", held(ristrettoThumbnails{newRistretto(t, 570, false)}, 1000, 1), 570/(1+56))
	expect(t, "kgen", held(kgenThumbnails{t, newCache[string, []byte](t, kgen.Config{MaxSize: 570})}, 1000, 1), 570)
}

func TestRistrettoDifferences(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		theirs, ours := newRistretto(t, 100, true), newCache[string, []byte](t, kgen.Config{StatsEnabled: true})
		expectFound := func(what, key string, inTheirs, inOurs bool) {
			t.Helper()
			theirs.Wait()
			expect(t, what, []bool{found(theirs.Get(key)), found(ours.Get(key))}, []bool{inTheirs, inOurs})
		}

		theirs.Set("a", nil, 1)
		must(t, ours.Set("a", nil, 1))
		time.Sleep(time.Nanosecond)
		expectFound("a third argument of 1", "a", true, false)

		theirs.SetWithTTL("b", nil, 1, -1)
		must(t, ours.Set("b", nil, -1))
		expectFound("a TTL of -1", "b", false, true)

		must(t, ours.Set("a", nil, time.Hour))
		theirs.SetWithTTL("a", nil, 1, -time.Second)
		must(t, ours.Set("a", nil, -time.Second))
		expectFound("the old value after a negative TTL", "a", true, false)

		theirs.Clear()
		ours.Clear()
		expect(t, "hits after Clear", []int64{int64(theirs.Metrics.Hits()), ours.Stats().Hits}, []int64{0, 1})
	})
}
