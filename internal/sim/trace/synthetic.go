package trace

import (
	"math"
	"math/rand/v2"
)

// A Pattern returns the key of the next access of an endless workload, drawing
// any chance from r. Most patterns have state, and serve for one trace.
type Pattern func(r *rand.Rand) uint64

// Synthesize returns a trace that follows each phase in turn for so many
// accesses. Phases share no keys. Equal seeds give equal traces.
func Synthesize(seed uint64, accesses int, phases ...Pattern) Trace {
	r := rand.New(rand.NewPCG(seed, 0))
	var b builder
	for i, next := range phases {
		for range accesses {
			b.add(next(r)*uint64(len(phases)) + uint64(i))
		}
	}
	return b.trace()
}

// Zipf draws keys below n independently, key k with a weight of 1/(k+1)^skew.
// Unlike [rand.Zipf] it allows a skew of 1 or less, as most real workloads have.
// It has no state.
func Zipf(n int, skew float64) Pattern {
	// Walker's alias method: n columns of height 1, each filled by its own key
	// up to share[k], and above that by the key alias[k].
	share, alias := make([]float64, n), make([]uint32, n)
	total := 0.0
	for k := range share {
		share[k] = math.Pow(float64(k+1), -skew)
		total += share[k]
	}
	for k := range share {
		share[k] *= float64(n) / total
	}
	// Shares fall with k, so the donor is the last key with some to spare. When
	// it has given too much, it takes from the one before it in its turn.
	donor := n - 1
	for donor > 0 && share[donor] < 1 {
		donor--
	}
	for k := n - 1; k > donor; k-- {
		alias[k] = uint32(donor)
		share[donor] -= 1 - share[k]
		if share[donor] < 1 && donor > 0 {
			donor--
		}
	}
	for k := range donor + 1 {
		share[k] = 1
	}
	return func(r *rand.Rand) uint64 {
		k := r.IntN(n)
		if r.Float64() < share[k] {
			return uint64(k)
		}
		return uint64(alias[k])
	}
}

// Loop goes through n keys in order, again and again.
func Loop(n int) Pattern {
	scan := Scan()
	return func(r *rand.Rand) uint64 { return scan(r) % uint64(n) }
}

// Scan never repeats a key.
func Scan() Pattern {
	var next uint64
	return func(*rand.Rand) uint64 {
		next++
		return next - 1
	}
}

// Recent makes the given share of accesses to new keys. The others go to a key
// that was new a short while ago: on average, meanAge new keys ago.
func Recent(newShare float64, meanAge int) Pattern {
	var newest uint64
	return func(r *rand.Rand) uint64 {
		if r.Float64() < newShare {
			newest++
			return newest
		}
		return newest - min(newest, uint64(r.ExpFloat64()*float64(meanAge)))
	}
}

// Moving is p with its keys raised by step after every period accesses.
func Moving(p Pattern, period, step int) Pattern {
	clock := Scan()
	return func(r *rand.Rand) uint64 { return p(r) + clock(r)/uint64(period)*uint64(step) }
}

// Alternate follows a for aRun accesses, then b for bRun, and so on.
// The two share no keys.
func Alternate(a Pattern, aRun int, b Pattern, bRun int) Pattern {
	clock := Loop(aRun + bRun)
	return func(r *rand.Rand) uint64 {
		if clock(r) < uint64(aRun) {
			return 2 * a(r)
		}
		return 2*b(r) + 1
	}
}
