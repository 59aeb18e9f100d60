// Package suite tests a cache against all that [kgen.Cache] promises. It assumes
// nothing of the eviction policy, so every generated cache must pass it.
//
// The tests are written once, for int keys and int values; [Adapt] maps those
// to a cache's own types. Each file holds a topic, which is a type, and each of
// a topic's exported methods is a test.
package suite

import (
	"reflect"
	"testing"
)

// Run runs every test on s. Some measure the heap or count goroutines, so no
// other test may run in the process meanwhile.
func Run(t *testing.T, s Subject) {
	runTopics(t, keys{s}, values{s}, allocations{s}, modelling{s})
	if s.values.blank {
		return // the other tests tell values apart
	}
	runTopics(t,
		configuration{s}, reads{s}, writes{s}, capacity{s}, cost{s}, eviction{s}, expiry{s}, sweeping{s},
		callbacks{s}, panics{s}, loading{s}, bulkLoading{s}, refreshing{s}, listing{s}, statistics{s},
		overdueLoads{s}, loadTimeout{s}, inlineLoads{s}, absence{s}, refreshTrouble{s}, jitter{s}, lifetime{s},
		costAware{s}, closing{s}, memory{s}, concurrency{s}, interleaving{s}, linearizability{s})
	if s.current {
		runTopics(t, deletingKeys{s}, byteBound{s}, expiredFirst{s}, resharding{s}, waitingWrites{s})
	} else {
		runTopics(t, firstRelease{s})
	}
}

// TypedTopics is a pattern for the topics that bear on how keys and values are
// hashed, compared, stored and let go. Among them they call nearly every method.
const TypedTopics = "^(keys|values|allocations|modelling)$"

func runTopics(t *testing.T, topics ...any) {
	for _, topic := range topics {
		t.Run(reflect.TypeOf(topic).Name(), func(t *testing.T) {
			for method, test := range reflect.ValueOf(topic).Methods() {
				t.Run(method.Name, test.Interface().(func(*testing.T)))
			}
		})
	}
}
