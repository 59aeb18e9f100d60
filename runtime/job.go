package runtime

import (
	"math"
	"sync"
	"time"
	"weak"
)

// job is background work that runs when triggered or periodically, never twice
// at once. It has a goroutine only while it runs, and holds its cache weakly in
// between, so a cache that is dropped without Close is collected.
type job struct {
	// work reports whether the cache still exists.
	work func() bool

	mu      sync.Mutex
	timer   *time.Timer
	armed   bool // the timer has been set
	running bool
	again   bool // a trigger came during the run
	stopped bool
}

func newJob[T any](owner *T, work func(*T)) *job {
	ref := weak.Make(owner)
	return &job{work: func() bool {
		owner := ref.Value()
		if owner != nil {
			Contain("background work", func() { work(owner) })
		}
		return owner != nil
	}}
}

// newTimedJob returns a job for runAfter. Its timer is made now, so that it belongs
// to the synctest bubble that the cache does, or to none.
func newTimedJob[T any](owner *T, work func(*T)) *job {
	j := newJob(owner, work)
	j.timer = time.AfterFunc(math.MaxInt64, j.trigger)
	j.timer.Stop()
	return j
}

// runAfter runs the job once, after d, in place of any run that it asked for before.
func (j *job) runAfter(d time.Duration) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.stopped {
		j.timer.Reset(d)
		j.armed = true
	}
}

// repeat runs the job once in every period, if that is positive.
func (j *job) repeat(period time.Duration) {
	if period <= 0 {
		return
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	j.armed = true
	j.timer = time.AfterFunc(period, func() {
		j.mu.Lock()
		if !j.stopped {
			j.timer.Reset(period)
		}
		j.mu.Unlock()
		if j.begin() {
			j.run()
		}
	})
}

// trigger has the job run soon, and returns at once.
func (j *job) trigger() {
	if j.begin() {
		go j.run()
	}
}

// begin reports whether the caller is to run the job.
func (j *job) begin() bool {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.running || j.stopped {
		j.again = true
		return false
	}
	j.running, j.again = true, false
	return true
}

func (j *job) run() {
	// Deferred, since a callback may end this goroutine.
	defer func() {
		j.mu.Lock()
		defer j.mu.Unlock()
		j.running, j.again = j.again && !j.stopped, false
		if j.running {
			go j.run()
		}
	}()
	if !j.work() {
		j.stop()
	}
}

// stop prevents further runs. It does not wait for one in progress.
func (j *job) stop() {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.stopped = true
	if j.armed {
		j.timer.Stop()
	}
}
