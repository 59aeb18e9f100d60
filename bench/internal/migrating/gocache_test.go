package migrating

import (
	"testing"
	"testing/synctest"
	"time"

	gocache "github.com/patrickmn/go-cache"

	"github.com/kgen/kgen"
)

// A presence tracks the devices that are online and counts their messages. It
// announces a device that signs off or falls silent.
type presence interface {
	connect(device string, ttl time.Duration) (isNew bool)
	count(device string) (messages int, online bool)
	signOff(device string)
	reset()
}

type goCachePresence struct{ devices *gocache.Cache }

func newGoCachePresence(interval time.Duration, offline chan<- string) presence {
	devices := gocache.New(time.Hour, interval)
	devices.OnEvicted(func(device string, _ any) { offline <- device })
	return goCachePresence{devices}
}

func (p goCachePresence) connect(device string, ttl time.Duration) bool {
	return p.devices.Add(device, 0, ttl) == nil
}

func (p goCachePresence) count(device string) (int, bool) {
	n, err := p.devices.IncrementInt(device, 1)
	return n, err == nil
}

func (p goCachePresence) signOff(device string) { p.devices.Delete(device) }
func (p goCachePresence) reset()                { p.devices.Flush() }

type kgenPresence struct{ devices kgen.Cache[string, int] }

func newKgenPresence(t *testing.T, interval time.Duration, offline chan<- string) presence {
	t.Helper()
	return kgenPresence{newCache(t, kgen.Config{DefaultTTL: time.Hour, CleanupInterval: interval},
		kgen.OnRemove(func(device string, _ int, why kgen.Cause) {
			if why == kgen.Expired || why == kgen.Deleted {
				offline <- device
			}
		}))}
}

func (p kgenPresence) connect(device string, ttl time.Duration) bool {
	_, found, err := p.devices.GetOrSet(device, 0, ttl)
	return !found && err == nil
}

func (p kgenPresence) count(device string) (int, bool) {
	n, online, err := p.devices.Compute(device, func(n int, found bool) (int, time.Duration, kgen.Action) {
		if !found {
			return 0, 0, kgen.Keep
		}
		return n + 1, 0, kgen.Amend
	})
	return n, online && err == nil
}

func (p kgenPresence) signOff(device string) { p.devices.Delete(device) }
func (p kgenPresence) reset()                { p.devices.Clear() }

// This runs in real time, since nothing stops go-cache's goroutine, and a synctest bubble would wait for it.
func TestGoCachePort(t *testing.T) {
	offline := make(chan string, 10)
	for name, p := range map[string]presence{
		"go-cache": newGoCachePresence(10*time.Millisecond, offline),
		"kgen":     newKgenPresence(t, 10*time.Millisecond, offline),
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, "new", []bool{p.connect("a", 0), p.connect("a", 0), p.connect("b", -1)}, []bool{true, false, true})
			p.count("a")
			n, _ := p.count("a")
			expect(t, "messages", n, 2)
			expect(t, "a stranger is online", found(p.count("stranger")), false)
			p.signOff("b")
			p.reset()
			expect(t, "a is online after the reset", found(p.count("a")), false)
			p.connect("silent", time.Millisecond)
			for _, want := range []string{"b", "silent"} {
				select {
				case device := <-offline:
					expect(t, "offline", device, want)
				case <-time.After(time.Minute):
					t.Fatal("no word of", want)
				}
			}
			expect(t, "further announcements", len(offline), 0)
		})
	}
}

func TestGoCacheIntervalMustBeCarriedOver(t *testing.T) {
	for interval, want := range map[time.Duration]int{time.Minute: 1, 0: 0, kgen.NoExpiration: 0} {
		synctest.Test(t, func(t *testing.T) {
			offline := make(chan string, 1)
			newKgenPresence(t, interval, offline).connect("a", time.Second)
			time.Sleep(24 * time.Hour)
			expect(t, "announcements with the interval "+interval.String(), len(offline), want)
		})
	}
}

func TestGoCacheDifferences(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var evicted int
		var causes []kgen.Cause
		theirs := gocache.New(0, 0)
		theirs.OnEvicted(func(string, any) { evicted++ })
		ours := newCache(t, kgen.Config{}, kgen.OnRemove(func(_ string, _ int, why kgen.Cause) { causes = append(causes, why) }))
		set := func(key string, ttl time.Duration) {
			theirs.Set(key, 1, ttl)
			must(t, ours.Set(key, 1, ttl))
		}

		set("overwritten", time.Second)
		set("overwritten", time.Second)
		set("read", time.Second)
		time.Sleep(2 * time.Second)
		set("overwritten", time.Hour)
		expect(t, "found after the TTL", found(theirs.Get("read")) || found(ours.Get("read")), false)
		theirs.Flush()
		ours.Clear()
		expect(t, "calls of OnEvicted", evicted, 0)
		expect(t, "causes", causes, []kgen.Cause{kgen.Replaced, kgen.Expired, kgen.Expired, kgen.Cleared})

		set("negative", -time.Second)
		expect(t, "found with a negative TTL", []bool{found(theirs.Get("negative")), ours.Exists("negative")}, []bool{true, false})

		set("hour", time.Hour)
		_, deadline, _ := theirs.GetWithExpiration("hour")
		_, left, _ := ours.GetWithTTL("hour")
		expect(t, "time left", left, time.Until(deadline))
	})
}
