package kgen

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/kgen/kgen/internal/backend/abort"
	"github.com/kgen/kgen/internal/backend/hint"
)

// A breaker makes the calls to a back end, ends those that meet silence, and
// stops making them while it is open.
//
//	from    to      when
//	closed  open    cfg.Failures calls in a row have met an outage
//	open    closed  a probe has not; one is made after each cfg.RetryAfter
type breaker[K comparable] struct {
	cfg       FallbackConfig
	read      func(context.Context, K) error
	errSilent error
	life      context.Context // of the probes
	stop      context.CancelFunc

	failures atomic.Int64          // in a row
	refusal  atomic.Pointer[error] // the answer to every call, or nil if the breaker is closed
	suspects atomic.Int64          // the calls that a probe is to decide on
	silences atomic.Int64

	mu     sync.Mutex
	probes map[K]*probe // those of the last moments, which calls for one key share
}

func newBreaker[K comparable](cfg FallbackConfig, read func(context.Context, K) error) *breaker[K] {
	b := &breaker[K]{cfg: cfg, read: read, probes: map[K]*probe{}}
	b.errSilent = fmt.Errorf("%w: it was silent for FallbackConfig.Timeout, %v", ErrUnavailable, cfg.Timeout)
	b.life, b.stop = context.WithCancel(hint.WithPurpose(context.Background(), hint.Probe))
	return b
}

// isOutage reports whether err says that the store's own back end is unavailable.
func isOutage(err error) bool {
	return err != nil && errors.Is(err, ErrUnavailable) && !hint.FromLoader(err) && !errors.Is(err, ErrLoadAborted)
}

// admit returns the reason, if there is one, why a call is not to be made.
func (b *breaker[K]) admit(ctx context.Context) error {
	refusal := b.refusal.Load()
	switch {
	case refusal == nil:
		return nil
	case b.life.Err() != nil:
		return ErrClosed
	case ctx.Err() != nil:
		return ctx.Err()
	}
	return *refusal
}

// brief makes a call that takes one round trip.
func (b *breaker[K]) brief(ctx context.Context, key K, call func(context.Context) error) error {
	if err := b.admit(ctx); err != nil {
		return err
	}
	report := &hint.Report{Context: ctx}
	return b.record(report, key, b.withTimeout(report, call))
}

func (b *breaker[K]) withTimeout(ctx context.Context, call func(context.Context) error) error {
	deadline := time.Now().Add(b.cfg.Timeout)
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	err := call(limited)
	if !errors.Is(err, context.DeadlineExceeded) || errors.Is(err, ErrUnavailable) {
		return err
	}
	if earliest, _ := limited.Deadline(); earliest.Equal(deadline) && !time.Now().Before(deadline) {
		b.silences.Add(1)
		return b.errSilent
	}
	return err
}

// watched makes a call that may take long although the back end is well. While it
// lasts, probes of keys tell whether it is, except when the count of busy is above 0.
func (b *breaker[K]) watched(ctx context.Context, keys []K, busy *atomic.Int32, call func(context.Context) error) error {
	if err := b.admit(ctx); err != nil {
		return err
	}
	probed := make([]K, max(len(keys), 1)) // a copy, since probes outlive the call
	copy(probed, keys)
	limited, cancel := context.WithCancel(ctx)
	defer cancel()
	var found atomic.Pointer[outage[K]]
	idle := func() bool { return busy == nil || busy.Load() == 0 }
	watch := time.AfterFunc(b.probeInterval(), func() {
		for next := 0; limited.Err() == nil; next += mostProbes {
			if next >= len(probed) {
				next = 0
			}
			if idle() {
				if o := b.findOutage(probed[next:]); o != nil && idle() {
					found.Store(o)
					cancel()
				}
			}
			sleep(limited, b.probeInterval())
		}
	})
	defer watch.Stop()

	report := &hint.Report{Context: limited}
	err := call(report)
	var cause *outage[K]
	switch {
	case ctx.Err() != nil:
	case errors.Is(err, context.Canceled):
		cause = found.Load()
	case errors.Is(err, context.DeadlineExceeded) && !isOutage(err) && !hint.FromLoader(err) && idle():
		cause = b.outageBehindTimeout(ctx, probed)
	}
	if cause != nil {
		return b.record(report, cause.key, cause.err)
	}
	return b.record(report, probed[rand.N(len(probed))], err) // any of them may be to blame
}

// An outage is what a probe of key has met.
type outage[K comparable] struct {
	key K
	err error
}

// mostProbes is the number of a call's keys that are probed at a time.
const mostProbes = 16

// findOutage probes the first few of keys, which may lie on different servers.
// One goes ahead of the others, so a back end that is wholly down gets no more.
func (b *breaker[K]) findOutage(keys []K) *outage[K] {
	ask := func(key K) *outage[K] {
		if err := b.sharedProbe(key); isOutage(err) {
			return &outage[K]{key, err}
		}
		return nil
	}
	if o := ask(keys[0]); o != nil {
		return o
	}
	others := keys[1:min(len(keys), mostProbes)]
	answers := make(chan *outage[K], len(others))
	for _, key := range others {
		go func() { answers <- ask(key) }()
	}
	for range others {
		if o := <-answers; o != nil {
			return o
		}
	}
	return nil
}

// outageBehindTimeout returns the outage, if a probe finds one while ctx lasts. A
// store's own LoadTimeout may end a call sooner than silence can be told.
func (b *breaker[K]) outageBehindTimeout(ctx context.Context, keys []K) *outage[K] {
	result := make(chan *outage[K], 1)
	go func() { result <- b.findOutage(keys) }()
	select {
	case o := <-result:
		return o
	case <-ctx.Done():
		return nil
	}
}

func (b *breaker[K]) probeInterval() time.Duration { return b.cfg.Timeout / 4 }

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

func (b *breaker[K]) probe(key K) (err error) {
	abort.Catch(func() error {
		return b.withTimeout(b.life, func(ctx context.Context) error { return b.read(ctx, key) })
	}, func(result error) { err = result })
	return err
}

// sharedProbe is probe, unless one of key is under way or has just succeeded.
func (b *breaker[K]) sharedProbe(key K) error {
	if !isValidKey(key) {
		return ErrInvalidKey
	}
	forget := func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		delete(b.probes, key)
	}
	b.mu.Lock()
	p, shared := b.probes[key]
	if !shared {
		p = &probe{done: make(chan struct{})}
		b.probes[key] = p
	}
	b.mu.Unlock()
	if shared {
		<-p.done
		return p.err
	}

	defer close(p.done)
	p.err = b.probe(key)
	if isOutage(p.err) {
		forget()
	} else {
		time.AfterFunc(b.probeInterval()/2, forget)
	}
	return p.err
}

// A probe is a read that asks whether the back end answers.
type probe struct {
	done chan struct{} // closed when err is set
	err  error
}

// record notes what the end of a call says of the back end, and returns its error.
func (b *breaker[K]) record(report *hint.Report, key K, err error) error {
	hint.Tell(report.Context, report.Facts())
	if !isOutage(err) {
		answered := err == nil && report.Facts()&hint.Near == 0 || hint.FromLoader(err) || errors.Is(err, ErrNotFound)
		if answered && b.failures.Load() != 0 {
			b.failures.Store(0)
		}
		if errors.Is(err, context.DeadlineExceeded) && !answered {
			b.suspect(key)
		}
		return err
	}
	b.fail(key, err, 1)
	return err
}

// suspect lets a probe decide whether a call whose own deadline has passed has met an
// outage. Otherwise callers with less patience than cfg.Timeout would never open the breaker.
func (b *breaker[K]) suspect(key K) {
	if b.suspects.Add(1) > 1 {
		return
	}
	go func() {
		err := b.probe(key)
		calls := b.suspects.Swap(0)
		if isOutage(err) {
			b.fail(key, err, calls)
		}
	}()
}

// fail counts calls that have met the outage err.
func (b *breaker[K]) fail(key K, err error, calls int64) {
	if b.failures.Add(calls) >= int64(b.cfg.Failures) {
		refusal := fmt.Errorf("kgen: Fallback is leaving the back end alone, after: %w", err)
		if b.refusal.CompareAndSwap(nil, &refusal) {
			go b.awaitRecovery(key)
		}
	}
	b.onError(err)
}

// awaitRecovery closes the breaker once the back end answers for key. A key that
// has failed is the one to ask for, since others may lie on other servers.
func (b *breaker[K]) awaitRecovery(key K) {
	for {
		sleep(b.life, b.cfg.RetryAfter)
		if b.life.Err() != nil {
			return
		}
		err := b.probe(key)
		if !isOutage(err) {
			b.failures.Store(0)
			b.refusal.Store(nil)
			return
		}
		b.onError(err)
	}
}

func (b *breaker[K]) onError(err error) {
	if b.cfg.OnError != nil {
		b.cfg.OnError(err)
	}
}

func (b *breaker[K]) addTo(stats *Stats) {
	stats.Unavailable += b.silences.Load()
	if b.refusal.Load() != nil {
		stats.OpenBreakers++
	}
}
