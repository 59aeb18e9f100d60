package soak

import (
	"math/rand/v2"
	"slices"
)

// newMix returns the calls of one turn, each as many times as it is frequent.
// Every turn leaves out a third of the kinds: some of them, such as a pending
// load or callback, keep the others off their fast paths.
func (s *subject[K, V]) newMix(r *rand.Rand) []func(*worker[K, V]) {
	type call = func(*worker[K, V])
	mix := slices.Concat(slices.Repeat([]call{(*worker[K, V]).get}, 2000), slices.Repeat([]call{(*worker[K, V]).set}, 2000))
	for _, kind := range []struct {
		weight int
		call   call
	}{
		{500, (*worker[K, V]).useOwnKey},
		{500, (*worker[K, V]).readOtherwise},
		{300, (*worker[K, V]).getOrSet},
		{300, (*worker[K, V]).compute},
		{300, (*worker[K, V]).delete},
		{200, (*worker[K, V]).touch},
		{200, (*worker[K, V]).getOrLoad},
		{100, (*worker[K, V]).setWithCallback},
		{100, (*worker[K, V]).passTime},
		{30, (*worker[K, V]).getMany},
		{30, (*worker[K, V]).getOrLoadMany},
		{30, (*worker[K, V]).deleteMany},
		{5, (*worker[K, V]).trigger},
		{1, (*worker[K, V]).iterate},
		{1, (*worker[K, V]).removeMany},
	} {
		if r.IntN(3) > 0 {
			mix = append(mix, slices.Repeat([]call{kind.call}, kind.weight)...)
		}
	}
	return mix
}
