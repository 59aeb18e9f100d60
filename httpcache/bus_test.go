package httpcache_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/kgen/kgen/httpcache"
)

// memoryBus gives each message to every subscriber.
type memoryBus struct {
	refusing, hanging atomic.Bool // what Publish does
	broken            chan struct{}

	mu          sync.Mutex
	subscribers map[*func([]byte)]bool
}

var errBusDown = errors.New("the bus is down")

func (b *memoryBus) Publish(ctx context.Context, message []byte) error {
	if b.hanging.Load() {
		<-ctx.Done()
		return ctx.Err()
	}
	if b.refusing.Load() || len(message) > 64<<10 {
		return errBusDown
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for deliver := range b.subscribers {
		(*deliver)(message)
	}
	return nil
}

func (b *memoryBus) Subscribe(ctx context.Context, deliver func([]byte)) error {
	b.mu.Lock()
	b.subscribers[&deliver] = true
	b.mu.Unlock()
	select {
	case <-ctx.Done():
	case <-b.broken:
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	delete(b.subscribers, &deliver)
	return errBusDown
}

// instance is one copy of a service, whose pages are tagged with their paths.
type instance struct {
	*httpcache.Cache
	http.Handler
	t *testing.T
}

func (i instance) has(target string, fields ...string) bool {
	synctest.Wait()
	return record(i.t, i, target, append(fields, "Cache-Control: only-if-cached")...).status == http.StatusOK
}

func (i instance) post(target string, fields ...string) {
	r := httptest.NewRequest(http.MethodPost, target, nil)
	add(r.Header, fields...)
	i.ServeHTTP(httptest.NewRecorder(), r)
}

// onOneBus runs test with two instances that hold /a and /b. The page /slow takes a second.
func onOneBus(t *testing.T, test func(t *testing.T, bus *memoryBus, here, there instance)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		bus := &memoryBus{broken: make(chan struct{}), subscribers: map[*func([]byte)]bool{}}
		start := func() instance {
			cache := newCache(t, httpcache.DefaultConfig())
			cache.SetBus(bus)
			h := cache.Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
				if r.URL.Path == "/slow" {
					time.Sleep(time.Second)
				}
				plainPage(maxAge, "Cache-Tag: "+r.URL.Path)(w, r)
			}))
			record(t, h, "/a")
			record(t, h, "/b")
			synctest.Wait()
			return instance{cache, h, t}
		}
		test(t, bus, start(), start())
	})
}

func TestWhatReachesOtherInstances(t *testing.T) {
	for name, c := range map[string]struct {
		change func(instance)
		kept   string // whether /a and /b are
	}{
		"a path":             {func(i instance) { i.Invalidate("/a") }, "false true"},
		"a prefix":           {func(i instance) { i.Invalidate("/a*") }, "false true"},
		"tags":               {func(i instance) { i.InvalidateTags("", "\xff", "/b") }, "true false"},
		"Clear":              {func(i instance) { i.Clear() }, "false false"},
		"a POST":             {func(i instance) { i.post("/a") }, "false true"},
		"a POST to a star":   {func(i instance) { i.post("/*") }, "true true"},
		"a POST elsewhere":   {func(i instance) { i.post("http://other.test/a") }, "true true"},
		"a POST to its port": {func(i instance) { i.post("http://10.0.0.1:8080/a") }, "false true"},
		"a very long POST":   {func(i instance) { i.post("/" + strings.Repeat("a", 1<<17)) }, "true true"},
		"a function":         {func(i instance) { i.InvalidateByFunc(func(string) bool { return true }) }, "true true"},
		"a key generator":    {func(i instance) { i.SetKeyGenerator(nil) }, "true true"},
	} {
		t.Run(name, func(t *testing.T) {
			onOneBus(t, func(t *testing.T, _ *memoryBus, here, there instance) {
				c.change(here)
				equal(t, "kept", fmt.Sprint(there.has("/a"), there.has("/b")), c.kept)
				equal(t, "pending", metrics(here.Cache)["bus_pending"], 0)
				equal(t, "echoes", metrics(there.Cache)["bus_published"]+metrics(here.Cache)["bus_received"], 0)
			})
		})
	}
}

// A load balancer may address each instance by a name of its own.
func TestUnsafeRequestGoesByTheForwardedHost(t *testing.T) {
	onOneBus(t, func(t *testing.T, _ *memoryBus, here, there instance) {
		const tea, coffee = "X-Forwarded-Host: tea.test", "Forwarded: host=coffee.test"
		record(t, there, "http://two.internal/c", tea)
		record(t, there, "http://two.internal/c", coffee)
		here.post("http://one.internal/c", coffee)
		equal(t, "kept", fmt.Sprint(there.has("http://two.internal/c", tea), there.has("http://two.internal/c", coffee)), "true false")
	})
}

func TestMessageVoidsAResponseInProduction(t *testing.T) {
	onOneBus(t, func(t *testing.T, _ *memoryBus, here, there instance) {
		time.AfterFunc(time.Millisecond, func() { here.InvalidateTags("/slow") })
		record(t, there, "/slow").miss("page")
		equal(t, "stored", there.has("/slow"), false)
	})
}

func TestPublishingIsRetried(t *testing.T) {
	for _, fault := range []string{"refusing", "hanging"} {
		onOneBus(t, func(t *testing.T, bus *memoryBus, here, there instance) {
			down := map[string]*atomic.Bool{"refusing": &bus.refusing, "hanging": &bus.hanging}[fault]
			down.Store(true)
			equal(t, "wait", timed(1, func(int) { here.Invalidate("/a") }), 0)
			for i := range 10_000 {
				here.InvalidateTags(fmt.Sprint("tag ", i%5000))
			}
			time.Sleep(time.Minute)
			synctest.Wait()
			if m := metrics(here.Cache); m["bus_publish_failures"] < 5 || m["bus_publish_failures"] > 40 || m["bus_pending"] < 5001 {
				t.Errorf("%s: the metrics are %v", fault, m)
			}
			down.Store(false)
			time.Sleep(11 * time.Second)
			equal(t, "kept", fmt.Sprint(there.has("/a"), there.has("/b")), "false true")
			equal(t, "pending", metrics(here.Cache)["bus_pending"], 0)
		})
	}
}

func TestLongOutageEndsInAClear(t *testing.T) {
	onOneBus(t, func(t *testing.T, bus *memoryBus, here, there instance) {
		bus.refusing.Store(true)
		for i := range 1000 {
			here.Invalidate(fmt.Sprint(i, strings.Repeat("/", 8000)))
		}
		synctest.Wait()
		equal(t, "pending", metrics(here.Cache)["bus_pending"], 1)
		bus.refusing.Store(false)
		time.Sleep(5 * time.Second)
		equal(t, "kept", there.has("/b"), false)
	})
}

func TestWhatClearsASubscriber(t *testing.T) {
	deliver := func(message []byte) func(*memoryBus) {
		return func(bus *memoryBus) { _ = bus.Publish(context.Background(), message) }
	}
	for name, c := range map[string]struct {
		event func(*memoryBus)
		want  string
	}{
		"a gap":             {deliver(nil), "map[clears:1]"},
		"a broken bus":      {func(bus *memoryBus) { bus.broken <- struct{}{}; bus.broken <- struct{}{} }, "map[clears:1 subscribe_failures:1]"},
		"a later version":   {deliver([]byte("kgen-http\x02 and whatever that holds")), "map[clears:1 unreadable:1]"},
		"a foreign message": {deliver([]byte("hello")), "map[unreadable:1]"},
		"an empty message":  {deliver([]byte{}), "map[unreadable:1]"},
	} {
		t.Run(name, func(t *testing.T) {
			onOneBus(t, func(t *testing.T, bus *memoryBus, here, there instance) {
				c.event(bus)
				time.Sleep(time.Second)
				equal(t, "kept", there.has("/a"), !strings.Contains(c.want, "clears"))
				equal(t, "counts", counts(there.Cache, "bus_"), c.want)
				record(t, there, "/b")
				here.Invalidate("/b")
				equal(t, "kept afterwards", there.has("/b"), false)
			})
		})
	}
}

func TestClosePublishesWhatIsPending(t *testing.T) {
	onOneBus(t, func(t *testing.T, bus *memoryBus, here, there instance) {
		bus.refusing.Store(true)
		here.Invalidate("/a")
		time.Sleep(time.Minute)
		time.AfterFunc(time.Second, func() { bus.refusing.Store(false) })
		equal(t, "Close", here.Close(), nil)
		equal(t, "kept", there.has("/a"), false)

		bus.hanging.Store(true)
		there.Invalidate("/b")
		equal(t, "wait", timed(1, func(int) { equal(t, "Close fails", there.Close() != nil, true) }), 2*time.Second)
	})
}

// tagBus notes which tags have been published.
type tagBus struct{ published sync.Map }

var busTag = regexp.MustCompile(`<\d+ \d+>`)

func (b *tagBus) Publish(_ context.Context, message []byte) error {
	for _, tag := range busTag.FindAllString(string(message), -1) {
		b.published.Store(tag, true)
	}
	return nil
}

func (*tagBus) Subscribe(ctx context.Context, _ func([]byte)) error {
	<-ctx.Done()
	return ctx.Err()
}

func TestReplacingTheBusLosesNoInvalidation(t *testing.T) {
	const senders, each = 8, 1000
	tag := func(sender, n int) string { return fmt.Sprintf("<%d %d>", sender, n) }
	cache, bus := newCache(t, httpcache.DefaultConfig()), new(tagBus)
	cache.SetBus(bus)
	all(senders, func(sender int) {
		for n := range each {
			cache.InvalidateTags(tag(sender, n))
			if sender%2 == 0 {
				cache.SetBus(bus)
			}
		}
	})()
	equal(t, "Close", cache.Close(), nil)
	for i := range senders * each {
		if _, ok := bus.published.Load(tag(i/each, i%each)); !ok {
			t.Fatalf("%s was not published", tag(i/each, i%each))
		}
	}
}

func TestLeavingTheBus(t *testing.T) {
	onOneBus(t, func(t *testing.T, bus *memoryBus, here, there instance) {
		there.SetBus(nil)
		here.Invalidate("/a")
		there.Invalidate("/b")
		equal(t, "kept", fmt.Sprint(there.has("/a"), here.has("/b")), "true true")
		there.SetBus(bus)
		equal(t, "kept on its return", there.has("/a"), false)
	})
}
