package runtime

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestKeyMapAgreesWithAListAsItGrowsAndShrinks(t *testing.T) {
	const keys = 200
	for name, hash := range map[string]func(int) uint64{
		"distinct hashes": func(key int) uint64 { return uint64(key) * golden },
		"three hashes":    func(key int) uint64 { return uint64(key % 3) },
	} {
		t.Run(name, func(t *testing.T) {
			equal := func(a, b int) bool {
				if hash(a) != hash(b) {
					t.Fatalf("%d was compared with %d, whose hash differs", a, b)
				}
				return a == b
			}
			var (
				m     keyMap[int, struct{}]
				want  []int
				nodes [keys]node[int, struct{}] // each goes in and out many times
			)
			rng := rand.New(rand.NewPCG(1, 2))
			for step := range 6000 {
				growing, key := step/1000%2 == 0, rng.IntN(keys)
				n, i := m.find(key, hash(key), equal), slices.Index(want, key)
				switch {
				case i >= 0 && n != &nodes[key], i < 0 && n != nil:
					t.Fatalf("step %d: find(%d) = %v in a map of %v", step, key, n, want)
				case i < 0 && growing:
					nodes[key].key, nodes[key].hash = key, hash(key)
					m.add(&nodes[key])
					want = append(want, key)
				case i >= 0 && !growing:
					m.remove(n)
					want = slices.Delete(want, i, i+1)
				default:
					continue
				}
				if got := keysOf(&m); !slices.Equal(got, want) || m.len != len(want) {
					t.Fatalf("step %d: the map has %d keys, %v; want %v", step, m.len, got, want)
				}
				if m.len > max(len(m.buckets), mostUnhashed) || len(m.buckets) > mostUnhashed*m.len {
					t.Fatalf("step %d: %d keys have %d buckets", step, m.len, len(m.buckets))
				}
			}
		})
	}
}

func keysOf(m *keyMap[int, struct{}]) (keys []int) {
	for n := range m.all() {
		keys = append(keys, n.key)
	}
	return keys
}

func TestKeyMapMayBeEmptiedWhileItIsIterated(t *testing.T) {
	var m keyMap[int, struct{}]
	for key := range 100 {
		m.add(&node[int, struct{}]{key: key, hash: uint64(key)})
	}
	for n := range m.all() {
		m.remove(n)
	}
	if m.len != 0 || m.first != nil || m.last != nil || m.buckets != nil {
		t.Errorf("the map is %+v; want its zero value", m)
	}
}

func TestKeyMapOfAFewNodesDoesNotAllocate(t *testing.T) {
	var m keyMap[int, struct{}]
	nodes := make([]node[int, struct{}], mostUnhashed)
	allocations := testing.AllocsPerRun(10, func() {
		for i := range nodes {
			m.add(&nodes[i])
		}
		for i := range nodes {
			m.remove(&nodes[i])
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations; want none", allocations)
	}
}
