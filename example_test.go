package kgen_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/generated/stringany"
	"github.com/kgen/kgen/generated/stringstring"
)

func Example() {
	capitals, err := stringstring.New(kgen.Config{MaxSize: 1000, DefaultTTL: time.Hour, StatsEnabled: true})
	if err != nil {
		log.Fatal(err)
	}
	defer capitals.Close()

	if err := capitals.Set("Peru", "Lima", kgen.DefaultExpiration); err != nil {
		log.Fatal(err)
	}
	fmt.Println(capitals.Get("Peru"))
	fmt.Println(capitals.Exists("Chad"), capitals.Stats().Hits)
	// Output:
	// Lima true
	// false 1
}

func ExampleCache_getOrLoad() {
	c := stringstring.NewWithDefaults()
	defer c.Close()

	load := func(_ context.Context, key string) (string, time.Duration, error) {
		fmt.Println("loading", key)
		return strings.ToUpper(key), time.Minute, nil
	}
	for range 2 {
		fmt.Println(c.GetOrLoad(context.Background(), "word", load))
	}
	// Output:
	// loading word
	// WORD <nil>
	// WORD <nil>
}

func ExampleCache_getOrLoadMany() {
	c := stringstring.NewWithDefaults()
	defer c.Close()

	load := func(_ context.Context, keys []string) (found []kgen.Entry[string, string], _ error) {
		fmt.Println("loading", keys)
		for _, key := range keys {
			found = append(found, kgen.Entry[string, string]{Key: key, Value: strings.ToUpper(key)})
		}
		return found, nil
	}
	for _, keys := range [][]string{{"a", "b"}, {"b", "c"}} {
		entries, err := c.GetOrLoadMany(context.Background(), keys, load)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(entries[0].Value, entries[1].Value)
	}
	// Output:
	// loading [a b]
	// A B
	// loading [c]
	// B C
}

func ExampleCache_compute() {
	visits := stringany.NewWithDefaults()
	defer visits.Close()

	increment := func(old any, _ bool) (any, time.Duration, kgen.Action) {
		n, _ := old.(int)
		return n + 1, time.Minute, kgen.Put
	}
	for range 2 {
		fmt.Println(visits.Compute("/index.html", increment))
	}
	// Output:
	// 1 true <nil>
	// 2 true <nil>
}

func ExampleByExpiry() {
	c := stringstring.NewWithDefaults()
	defer c.Close()
	for key, ttl := range map[string]time.Duration{"never": kgen.NoExpiration, "soon": time.Hour, "later": 2 * time.Hour} {
		if err := c.Set(key, "", ttl); err != nil {
			log.Fatal(err)
		}
	}

	for _, info := range c.List(nil, kgen.ByExpiry, 2) {
		fmt.Println(info.Key)
	}
	// Output:
	// soon
	// later
}

func ExampleOnRemove() {
	c := stringstring.NewWithDefaults(kgen.OnRemove(func(key, value string, why kgen.Cause) {
		fmt.Println(key, value, why)
	}))
	defer c.Close()

	for _, colour := range []string{"red", "green"} {
		if err := c.Set("light", colour, kgen.NoExpiration); err != nil {
			log.Fatal(err)
		}
	}
	// Output:
	// light red replaced
	// light green cleared
}

func ExampleWeigher() {
	words := kgen.Weigher(func(_, text string) int64 { return int64(len(strings.Fields(text))) })
	c, err := stringstring.New(kgen.Config{MaxCost: 4}, words)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	fmt.Println(c.Set("short", "just three words", kgen.NoExpiration), c.Cost())
	fmt.Println(errors.Is(c.Set("long", "this one has five words", kgen.NoExpiration), kgen.ErrTooLarge))
	// Output:
	// <nil> 3
	// true
}

// stoppedClock moves only when its owner changes it, and so suits a cache that
// one goroutine uses.
type stoppedClock struct{ now time.Time }

func (c *stoppedClock) Now() time.Time { return c.now }

func ExampleClock() {
	clock := &stoppedClock{time.Now()}
	c, err := stringstring.New(kgen.Config{Clock: clock})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	if err := c.Set("code", "4711", time.Minute); err != nil {
		log.Fatal(err)
	}
	clock.now = clock.now.Add(45 * time.Second)
	fmt.Println(c.GetWithTTL("code"))
	clock.now = clock.now.Add(15 * time.Second)
	fmt.Println(c.Exists("code"))
	// Output:
	// 4711 15s true
	// false
}

func ExampleConfig_Validate() {
	fmt.Println(kgen.Config{MaxSize: -1}.Validate())
	// Output: kgen: Config.MaxSize is -1; it must not be negative
}

func ExampleErrNotFound() {
	c, err := stringstring.New(kgen.Config{NotFoundTTL: time.Hour})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	load := func(_ context.Context, key string) (string, time.Duration, error) {
		fmt.Println("loading", key)
		return "", 0, kgen.ErrNotFound
	}
	for range 2 {
		_, err := c.GetOrLoad(context.Background(), "nobody", load)
		fmt.Println(errors.Is(err, kgen.ErrNotFound))
	}
	// Output:
	// loading nobody
	// true
	// true
}

func ExampleConfig_maxBytes() {
	pages, err := stringstring.New(kgen.Config{MaxBytes: 1 << 20})
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()

	for i := range 100 {
		if err := pages.Set(fmt.Sprint("/page/", i), strings.Repeat("x", 64<<10), time.Hour); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(pages.Size(), "pages of 64 KiB fit beside their keys and slots")

	err = pages.Set("/huge", strings.Repeat("x", 2<<20), time.Hour)
	fmt.Println(errors.Is(err, kgen.ErrTooLarge))
	// Output:
	// 15 pages of 64 KiB fit beside their keys and slots
	// true
}
