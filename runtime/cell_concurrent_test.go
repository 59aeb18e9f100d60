package runtime

import (
	goruntime "runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
)

// A stamped has every kind of word, each of which tells the write that made it.
type stamped struct {
	first int
	text  string
	list  []int
	boxed any
	at    *int
	last  [3]int
}

func stamp(n int) stamped {
	list := make([]int, 1+n%3)
	list[len(list)-1] = n
	return stamped{n, strconv.Itoa(n), list, n, &n, [3]int{n, n, n}}
}

func (s stamped) is(n int) bool {
	return s.first == n && s.text == strconv.Itoa(n) && len(s.list) == 1+n%3 && s.list[n%3] == n &&
		s.boxed == n && *s.at == n && s.last == [3]int{n, n, n}
}

// stampedEntry has one cell of each kind, under one sequence number.
type stampedEntry struct {
	seq     Seq
	integer IntegerCell
	text    StringCell
	list    SliceCell
	at      PointerCell
	words   WordsCell[stamped]
}

var stampedLayout = LayoutOf[stamped]()

func (e *stampedEntry) write(s stamped) {
	version := e.seq.Claim()
	StoreInteger(&e.integer, s.first)
	StoreString(&e.text, s.text)
	StoreSlice(&e.list, s.list)
	StorePointer(&e.at, s.at)
	stampedLayout.Store(&e.words, s)
	e.seq.Release(version, false)
}

// read returns the value twice: from the WordsCell, and with parts from the other cells.
func (e *stampedEntry) read() (whole, parts stamped) {
	for {
		version := e.seq.Glance()
		whole = stampedLayout.Load(&e.words)
		n, text, list, at := LoadInteger[int](&e.integer), LoadString[string](&e.text), LoadSlice[[]int](&e.list), LoadPointer[*int](&e.at)
		if e.seq.Confirms(version) {
			return whole, stamped{n, text, list, whole.boxed, at, whole.last}
		}
		goruntime.Gosched()
	}
}

// Only a build without the race detector takes the path of plainCopies.
func TestConfirmedCopiesAreWholeAndSurviveCollection(t *testing.T) {
	const collections, held = 20, 64
	e := new(stampedEntry)
	e.write(stamp(0))
	var done atomic.Bool
	var group sync.WaitGroup
	for writer := range 2 {
		group.Go(func() {
			for n := writer; !done.Load(); n += 2 {
				e.write(stamp(n))
			}
		})
		group.Go(func() {
			// A copy is checked again later, when memory freed under it would have been reused.
			var recent [held]stamped
			for i := 0; i <= held || !done.Load(); i++ {
				whole, parts := e.read()
				old := recent[i%held]
				if !whole.is(parts.first) || !parts.is(whole.first) || i >= held && !old.is(old.first) {
					t.Errorf("read %v and %v, and earlier %v", whole, parts, old)
					return
				}
				recent[i%held] = whole
			}
		})
	}
	for range collections {
		goruntime.GC()
	}
	done.Store(true)
	group.Wait()
}
