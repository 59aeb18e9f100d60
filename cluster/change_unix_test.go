//go:build unix

package cluster

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/kgen/kgen/internal/test/tier"
)

// Three nodes take calls and evict, while a fourth, a process, suffers what machines do.
func TestHistoriesThroughChanges(t *testing.T) {
	tier.Exhaustive(t)
	t.Parallel()
	var clock jumpingClock
	r := newRig(t, func(c *Config) {
		c.Cache.MaxSize, c.MaxTombstones, c.Timeout, c.graceClock = 24, 4, 3*time.Second, clock.Now
	}, "a", "b", "c")
	p := &process{id: "p"}
	r.spawn(p, r.node("a"))
	allSee := func(alive, all int) {
		t.Helper()
		for _, n := range r.running() {
			r.sees(n, alive, all)
		}
	}
	endGrace := func() {
		t.Helper()
		allSee(3, 4)
		clock.jump(3 * time.Hour)
		allSee(3, 3)
	}
	signal := func(s syscall.Signal) { r.must(p.cmd.Process.Signal(s)) }
	random := rand.New(rand.NewPCG(*seed, 0))

	events := []func(*history){
		func(*history) { // a join during a Close
			leaver := r.remove(r.running()[1+random.IntN(2)].cfg.NodeID)
			var closing sync.WaitGroup
			defer closing.Wait()
			closing.Go(func() {
				if err := leaver.Close(); err != nil {
					t.Error(err)
				}
			})
			r.start("joiner"+strconv.Itoa(random.Int()), func(c *Config) { c.Seeds = append(c.Seeds, leaver.Addr()) })
		},
		func(h *history) { // a pause within the grace
			signal(syscall.SIGSTOP)
			allSee(3, 4)
			h.await(t, 60)
			signal(syscall.SIGCONT)
		},
		func(h *history) { // a late return
			signal(syscall.SIGSTOP)
			endGrace()
			h.await(t, 60)
			signal(syscall.SIGCONT)
		},
		func(h *history) { // a reused address
			p.kill()
			stranger := r.startStranger(p.addr)
			endGrace()
			h.await(t, 60)
			if members := stranger.Members(); len(members) != 1 {
				t.Errorf("the stranger sees %v", members)
			}
			stranger.kill()
			r.spawn(p, r.node("a"))
		},
	}
	events = slices.Insert(events, 0, events[0])
	random.Shuffle(len(events), func(i, j int) { events[i], events[j] = events[j], events[i] })
	r.underLoad(func(h *history) {
		for _, event := range events {
			allSee(4, 4)
			for _, n := range r.running() {
				r.ready(n)
			}
			h.await(t, 60)
			event(h)
		}
		allSee(4, 4)
		h.await(t, 60)
	})
}
