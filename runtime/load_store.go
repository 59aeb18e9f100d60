package runtime

import (
	"time"

	"github.com/kgen/kgen"
)

// storeAnswers ends the flights that l is the first to answer, and stores what
// no write has overtaken. Callbacks run once all have ended, since they may ask
// for one of the keys, and before the waiters wake, who get their panic.
func (c *Core[K, V]) storeAnswers(l *load[K, V], weighed bool) {
	err := errGoexit
	defer func() {
		if p := recover(); p != nil {
			err = panicError(p)
		}
		c.conclude(l, err)
	}()
	err = c.weighAndStore(l.attempts, weighed)
}

// conclude wakes the waiters of the flights that l has won, and fails its other
// attempts if there is an error.
func (c *Core[K, V]) conclude(l *load[K, V], err error) {
	if err != nil {
		c.failLoad(l, err)
	}
	for _, a := range l.attempts {
		if a.won && err != nil {
			a.flight.finish(result[V]{err: err})
		} else if a.won {
			a.flight.finish(a.answer)
		}
	}
}

func (c *Core[K, V]) weighAndStore(attempts []*attempt[K, V], weighed bool) error {
	for _, a := range attempts {
		if c.Weigh != nil && !weighed && !a.answer.absent {
			a.cost = c.Weigh(a.flight.key, a.answer.value)
		}
		if err := checkCost(a.cost); err != nil {
			return err
		}
	}
	var gone []removal[K, V]
	defer func() {
		defer c.restoreBounds(attempts[len(attempts)-1].flight.key)
		c.reportEach(gone)
	}()
	for _, a := range attempts {
		if hash := a.flight.hash; c.mayReclaim(hash) {
			var buffer [slotsPerWrite]removal[K, V]
			gone = append(gone, c.reclaimInto(hash, buffer[:0])...)
		}
		c.storeAnswer(a, &gone)
	}
	return nil
}

func (c *Core[K, V]) storeAnswer(a *attempt[K, V], gone *[]removal[K, V]) {
	f, answer := a.flight, &a.answer
	o := op[K, V]{core: c, key: f.key, hash: f.hash}
	o.lock()
	defer func() { *gone = append(*gone, o.leave()...) }()
	state := f.state
	a.won = state != retired
	if a.won {
		o.flights.retire(f)
	}
	switch {
	case state != current:
		o.backOff(a.refresh)
	case answer.absent:
		o.find()
		o.drop(kgen.Deleted)
		o.rememberAbsence(answer.err)
	default:
		o.find()
		// A value that is too large to keep is still the right answer.
		_ = o.put(write[K, V]{value: answer.value, ttl: answer.ttl, cost: a.cost})
		if o.found {
			answer.ttl = o.remaining()
			return
		}
	}
	answer.ttl = c.Clock.resolve(answer.ttl)
	if passed(answer.ttl) {
		answer.ttl = time.Nanosecond
	}
}
