// Package speed measures the throughput, allocations and memory of caches.
package speed

import (
	"cmp"
	"time"

	"github.com/kgen/kgen/bench/internal/caches"
)

// Capacity is the size at which throughput is measured.
const Capacity = 1 << 17

// skew is that of the Zipf distribution from which keys are drawn.
const skew = 0.99

// A mix is the operations of a workload.
type mix int

const (
	reads      mix = iota // Get
	mostlyRead            // three Gets to one Set
	writes                // Set
	cacheAside            // Get, and Set on a miss
)

// A Group is the rows that are summed up together.
type Group string

// The groups.
const (
	Service Group = "service" // caches as services set them up
	Bare    Group = "bare"    // every feature off that the workload does not need
	Exact   Group = "exact"   // bare rows with a TTL, without the optional coarse clocks
)

// A typeChoice names the key and value types of a row.
type typeChoice int

const (
	numberTypes typeChoice = iota
	stringTypes
	urlTypes
	structTypes
)

// A Row is one workload on one pair of types.
type Row struct {
	Name         string
	Group        Group
	mix          mix
	types        typeChoice
	ttl          time.Duration
	features     caches.Features
	oneGoroutine bool
}

// Label returns the row's group and name, which together tell it from all others.
func (r Row) Label() string { return string(r.Group) + " " + r.Name }

// Rows returns the rows of the groups Bare and Exact.
func Rows() []Row {
	workloads := []Row{
		{Name: "read", mix: reads},
		{Name: "75/25", mix: mostlyRead},
		{Name: "overwrite", mix: writes},
		{Name: "cache-aside", mix: cacheAside},
		{Name: "cache-aside+ttl", mix: cacheAside, ttl: time.Hour},
		{Name: "cache-aside+ttl, exact clock", mix: cacheAside, ttl: time.Hour, Group: Exact},
	}
	var rows []Row
	for types, name := range []string{numberTypes: "uint64", stringTypes: "string"} {
		for _, row := range workloads {
			row.Name, row.Group, row.types = name+" "+row.Name, cmp.Or(row.Group, Bare), typeChoice(types)
			rows = append(rows, row)
		}
	}
	return rows
}

// Evicts reports whether the row has more keys than a cache holds.
func (r Row) Evicts() bool { return r.mix == cacheAside || r.features == caches.Loading }

// OnlyReads reports whether the row never writes.
func (r Row) OnlyReads() bool { return r.mix == reads }

// keys returns the number of keys that the row draws from.
func (r Row) keys(capacity int) int {
	if r.Evicts() {
		return 8 * capacity
	}
	return capacity / 2
}
