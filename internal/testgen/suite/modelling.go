package suite

import (
	"errors"
	"flag"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/kgen/kgen"
)

// modelling is the topic of random calls, compared with a [model].
type modelling struct{ Subject }

// configureRapid makes the calls few and repeatable, unless rapid's own flags
// or environment variables say otherwise.
var configureRapid = sync.OnceFunc(func() {
	given := map[string]bool{}
	flag.Visit(func(f *flag.Flag) { given[f.Name] = true })
	for name, value := range map[string]string{"seed": "1", "checks": "25", "steps": "50", "shrinktime": "5s", "nofailfile": "true"} {
		if !given["rapid."+name] && os.Getenv("RAPID_"+strings.ToUpper(name)) == "" {
			if err := flag.Set("rapid."+name, value); err != nil {
				panic(err)
			}
		}
	}
})

func (s modelling) AgreesWithAMapThatPermitsEviction(t *testing.T) {
	configureRapid()
	// In a bubble, no timer of the cache goes off between the calls. The struct
	// keeps rapid from asking for the test's deadline, which a bubble refuses.
	synctest.Test(t, func(t *testing.T) { rapid.Check(struct{ testing.TB }{t}, s.compare) })
}

func (s modelling) compare(t *rapid.T) {
	m := s.newMachine(t)
	t.Repeat(map[string]func(*rapid.T){
		"":           m.check,
		"set":        m.set,
		"set again":  m.set,
		"fill":       m.fill,
		"getOrSet":   m.getOrSet,
		"compute":    m.compute,
		"load":       m.load,
		"beginLoads": m.beginLoads,
		"endLoad":    m.endLoad,
		"get":        m.get,
		"getMany":    m.getMany,
		"touch":      m.touch,
		"delete":     m.delete,
		"advance":    m.advance,
		"whole":      m.actOnWhole,
	})
	m.removeIf(kgen.Cleared, everything)
	noError(t, "Close", m.got.Close())
	m.want.settle(t, m.got.take())
}

// A machine makes each call on both a cache and a model.
type machine struct {
	Subject
	got      *fixture
	want     *model
	clock    *fakeClock
	serial   int
	onExpire []entry // calls of SetWithCallback's functions
	src      *source
	running  []*request // loads that have yet to return
}

var (
	loadedKey  = rapid.IntRange(0, 2) // few, so that loads meet each other and writes
	anyKey     = rapid.OneOf(rapid.IntRange(0, 39), loadedKey)
	anyTTL     = rapid.SampledFrom([]time.Duration{kgen.DefaultExpiration, forever, 1, 3, 10, 100, passed})
	anyMaxSize = rapid.SampledFrom([]int64{8, 0, 1, 2, 3, 25})
	anyMaxCost = rapid.SampledFrom([]int64{0, 10, 60})
)

func (s modelling) newMachine(t *rapid.T) *machine {
	cfg := kgen.Config{
		MaxSize:           anyMaxSize.Draw(t, "MaxSize"),
		ShardCount:        rapid.SampledFrom([]int{1, 0, 2, 8}).Draw(t, "ShardCount"),
		DefaultTTL:        rapid.SampledFrom([]time.Duration{0, 20}).Draw(t, "DefaultTTL"),
		ExpireAfterAccess: rapid.Bool().Draw(t, "ExpireAfterAccess"),
		StatsEnabled:      rapid.Bool().Draw(t, "StatsEnabled"),
		TrackAccess:       rapid.Bool().Draw(t, "TrackAccess"),
		MaxLifetime:       rapid.SampledFrom([]time.Duration{0, 0, 15}).Draw(t, "MaxLifetime"),
		NotFoundTTL:       rapid.SampledFrom([]time.Duration{12, 0}).Draw(t, "NotFoundTTL"),
		InlineLoads:       rapid.Bool().Draw(t, "InlineLoads"),
	}
	var opts []option
	if rapid.Bool().Draw(t, "weighed") {
		cfg.MaxCost, opts = anyMaxCost.Draw(t, "MaxCost"), []option{kgen.Weigher(costOf)}
	}
	m := &machine{Subject: s.Subject, src: newSource(t)}
	m.want = &model{
		cfg: cfg, weighed: opts != nil, expiredFirst: s.current, items: map[int]*item{}, written: map[int]bool{},
		absences: map[int]time.Duration{}, loading: map[int][]*request{},
	}
	m.got, m.clock = s.openTimed(t, cfg, opts...)
	return m
}

// value returns a new value, of any cost.
func (m *machine) value(t *rapid.T) int {
	m.serial++
	return m.kept(16*m.serial + rapid.IntRange(0, 15).Draw(t, "cost"))
}

func outcomeOf(err error) outcome {
	switch {
	case err == nil:
		return accepted
	case errors.Is(err, kgen.ErrTooLarge):
		return tooLarge
	}
	return negativeCost
}

func byKey(a, b entry) int { return a.Key - b.Key }

func (m *machine) check(t *rapid.T) {
	m.want.settle(t, m.got.take())
	stats := m.got.Stats()
	equal(t, "Size", stats.Size, int64(len(m.want.items)))
	equal(t, "Cost", stats.Cost, m.want.totalCost())
	if m.want.cfg.StatsEnabled {
		equal(t, "LoadsInFlight", stats.LoadsInFlight, int64(len(m.running)))
		equal(t, "Evictions", stats.Evictions, m.want.evictions)
		equal(t, "Expirations", stats.Expirations, m.want.expirations)
	}
	equalSlices(t, "Entries", slices.SortedFunc(m.got.Entries(), byKey), m.want.entries())

	slices.SortFunc(m.onExpire, byKey)
	slices.SortFunc(m.want.onExpireDue, byKey)
	equalSlices(t, "calls of onExpire", m.onExpire, m.want.onExpireDue)
	m.onExpire, m.want.onExpireDue = nil, nil
}

func (m *machine) set(t *rapid.T) {
	key, value, ttl := anyKey.Draw(t, "key"), m.value(t), anyTTL.Draw(t, "ttl")
	if rapid.Bool().Draw(t, "with callback") {
		err := m.got.SetWithCallback(key, value, ttl, func(key, value int) {
			m.onExpire = append(m.onExpire, entry{Key: key, Value: value})
		})
		equal(t, "SetWithCallback", outcomeOf(err), m.want.set(key, value, ttl, true))
		return
	}
	equal(t, "Set", outcomeOf(m.got.Set(key, value, ttl)), m.want.set(key, value, ttl, false))
}

// fill stores a run of keys, so that tables grow and bounds are reached.
func (m *machine) fill(t *rapid.T) {
	lo, n, ttl := anyKey.Draw(t, "first key"), rapid.IntRange(1, 30).Draw(t, "keys"), anyTTL.Draw(t, "ttl")
	for key := lo; key < lo+n; key++ {
		m.serial++
		value := m.kept(16*m.serial + key%4)
		m.got.set(key, value, ttl)
		m.want.set(key, value, ttl, false)
		m.want.settle(t, m.got.take())
	}
}

func (m *machine) getOrSet(t *rapid.T) {
	key, value, ttl := anyKey.Draw(t, "key"), m.value(t), anyTTL.Draw(t, "ttl")
	got, found, err := m.got.GetOrSet(key, value, ttl)
	want, present := m.want.get(key)
	equal(t, "found", found, present)
	if !present {
		want.Value = value
		equal(t, "GetOrSet", outcomeOf(err), m.want.set(key, value, ttl, false))
	}
	if err == nil || present {
		equal(t, "GetOrSet's value", got, want.Value)
	}
}

func (m *machine) compute(t *rapid.T) {
	key, value, ttl := anyKey.Draw(t, "key"), m.value(t), anyTTL.Draw(t, "ttl")
	action := rapid.SampledFrom([]kgen.Action{kgen.Put, kgen.Keep, kgen.Remove}).Draw(t, "action")
	before, present := m.want.peek(key)
	got, ok, err := m.got.Compute(key, func(old int, found bool) (int, time.Duration, kgen.Action) {
		equal(t, "found", found, present)
		equal(t, "the old value", old, before.Value)
		return value, ttl, action
	})
	want := accepted
	if action == kgen.Put {
		want = m.want.set(key, value, ttl, false)
	}
	if action == kgen.Remove {
		m.want.delete(key)
	}
	equal(t, "Compute", outcomeOf(err), want)
	if err == nil {
		after, present := m.want.peek(key)
		equal(t, "Compute's value", got, after.Value)
		equal(t, "Compute leaves a value", ok, present)
	}
}

func (m *machine) get(t *rapid.T) {
	key := anyKey.Draw(t, "key")
	want, present := m.want.peek(key)
	got, ok := m.got.Peek(key)
	equal(t, "Peek", got, want.Value)
	equal(t, "Peek finds the key", ok, present)
	equal(t, "Exists", m.got.Exists(key), present)

	want, _ = m.want.get(key)
	switch rapid.SampledFrom([]string{"Get", "GetWithTTL", "GetWithInfo"}).Draw(t, "method") {
	case "Get":
		got, ok = m.got.Get(key)
	case "GetWithTTL":
		var ttl time.Duration
		got, ttl, ok = m.got.GetWithTTL(key)
		equal(t, "the TTL", ttl, want.TTL)
	default:
		var i info
		i, ok = m.got.GetWithInfo(key)
		got = i.Value
		equal(t, "the info", entry{Key: i.Key, Value: i.Value, TTL: i.TTL}, want)
		equal(t, "the cost", i.Cost, m.want.cost(key, want.Value))
	}
	equal(t, "the value", got, want.Value)
	equal(t, "found", ok, present)
}

func (m *machine) getMany(t *rapid.T) {
	keys := rapid.SliceOfN(anyKey, 0, 8).Draw(t, "keys")
	var want []entry
	for _, key := range keys {
		if e, ok := m.want.get(key); ok {
			want = append(want, e)
		}
	}
	equalSlices(t, "GetMany", m.got.GetMany(keys), want)
}

func (m *machine) touch(t *rapid.T) {
	key, ttl := anyKey.Draw(t, "key"), anyTTL.Draw(t, "ttl")
	_, present := m.want.peek(key)
	if present {
		m.want.setTTL(m.want.items[key], ttl)
	}
	equal(t, "Touch", m.got.Touch(key, ttl), present)
}

func (m *machine) delete(t *rapid.T) {
	key := anyKey.Draw(t, "key")
	equal(t, "Delete", m.got.Delete(key), m.want.delete(key))
}

func (m *machine) advance(t *rapid.T) {
	d := time.Duration(rapid.IntRange(1, 12).Draw(t, "nanoseconds"))
	m.clock.advance(d)
	m.want.now += d
}

// actOnWhole makes one of the calls that concern every entry. They share one
// action so that the cache has time to fill between them.
func (m *machine) actOnWhole(t *rapid.T) {
	switch rapid.SampledFrom([]string{"SetCapacity", "SetMaxCost", "TriggerCleanup", "DeleteFunc", "DeleteKeysFunc", "All", "Clear"}).Draw(t, "method") {
	case "SetCapacity":
		m.want.cfg.MaxSize = anyMaxSize.Draw(t, "n")
		noError(t, "SetCapacity", m.got.SetCapacity(m.want.cfg.MaxSize))
	case "SetMaxCost":
		if m.want.weighed {
			m.want.cfg.MaxCost = anyMaxCost.Draw(t, "n")
			noError(t, "SetMaxCost", m.got.SetMaxCost(m.want.cfg.MaxCost))
		}
	case "TriggerCleanup":
		m.got.TriggerCleanup()
		m.removeIf(kgen.Expired, func(_ int, it *item) bool { return m.want.expired(it) })
	case "DeleteFunc":
		equal(t, "DeleteFunc", m.got.DeleteFunc(func(key, _ int) bool { return key%3 != 0 }),
			m.removeIf(kgen.Deleted, func(key int, it *item) bool { return key%3 != 0 && !m.want.expired(it) }))
		m.want.invalidate(everyKey)
	case "DeleteKeysFunc":
		if m.current {
			odd := func(key int) bool { return key%2 != 0 }
			equal(t, "DeleteKeysFunc", m.got.deleteKeys(odd),
				m.removeIf(kgen.Deleted, func(key int, it *item) bool { return odd(key) && !m.want.expired(it) }))
			m.want.invalidate(odd)
		}
	case "All":
		want := map[int]int{}
		for _, e := range m.want.entries() {
			want[e.Key] = e.Value
		}
		equal(t, "All agrees", maps.Equal(maps.Collect(m.got.All()), want), true)
		equal(t, "entries in List", len(m.got.List(nil, nil, 0)), len(want))
	case "Clear":
		m.got.Clear()
		m.want.invalidate(everyKey)
		m.removeIf(kgen.Cleared, everything)
	}
}

func everything(int, *item) bool { return true }

func everyKey(int) bool { return true }

// removeIf removes the model's items that match, and returns their number.
func (m *machine) removeIf(why kgen.Cause, match func(key int, it *item) bool) (n int) {
	for key, it := range m.want.items {
		if match(key, it) {
			m.want.remove(key, why)
			n++
		}
	}
	return n
}
