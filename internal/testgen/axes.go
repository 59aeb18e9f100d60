// Package testgen generates caches of many types and policies with the kgen
// command, for its tests to run package suite on.
//
// By default, TestMatrix takes every policy with string keys. With KGEN_TESTS=all
// it takes the other keys instead. Subtests are named key/value/policy/hash:
//
//	go test ./internal/testgen -run 'TestMatrix///lru'
//	KGEN_TESTS=all go test ./internal/testgen -run 'TestMatrix/pointer'
//
// KGEN_SUITE=loading/Cancel selects among the suite's own tests, and
// KGEN_MATRIX=full takes every combination, which needs hours and -timeout=0.
package testgen

import (
	"io/fs"
	"slices"
	"strings"

	"github.com/kgen/kgen/templates"
)

// A Type is a key or value type.
type Type struct {
	Name string
	// Go is the type, and Shape its variable in package shape. A cache is
	// generated into a copy of that package, which imports the original as foreign.
	Go, Shape string
	// Opaque says that there is no repeatable hash of such a key.
	Opaque bool
}

var keys = []Type{
	{Name: "integer", Go: "uint64", Shape: "Uint64"},
	{Name: "named", Go: "ID", Shape: "Named"},
	{Name: "string", Go: "string", Shape: "String"},
	{Name: "bytes", Go: "[]byte", Shape: "Bytes"},
	{Name: "struct", Go: "Mixed", Shape: "Struct"},
	{Name: "array", Go: "[5]uint16", Shape: "Array"},
	{Name: "generic", Go: "Pair[int8, [2]int64]", Shape: "Generic"},
	{Name: "large", Go: "Block", Shape: "Large"},
	{Name: "pointer", Go: "*Node", Shape: "Address", Opaque: true},
	{Name: "interface", Go: "any", Shape: "Interface", Opaque: true},
	{Name: "foreign", Go: "foreign.Sealed", Shape: "foreign.Foreign", Opaque: true},
}

// values are in the order of the keys that Pairwise gives them.
var values = []Type{
	{Name: "integer", Go: "uint64", Shape: "Uint64"},
	{Name: "struct", Go: "Event", Shape: "Record"},
	{Name: "slice", Go: "[]byte", Shape: "Bytes"},
	{Name: "float", Go: "float32", Shape: "Float32"},
	{Name: "pointer", Go: "*Node", Shape: "Pointer"},
	{Name: "string", Go: "string", Shape: "String"},
	{Name: "empty", Go: "struct{}", Shape: "Empty"},
	{Name: "large", Go: "Block", Shape: "Large"},
	{Name: "interface", Go: "any", Shape: "Interface"},
	{Name: "map", Go: "map[string]*Node", Shape: "Map"},
	{Name: "func", Go: "func() *Node", Shape: "Func"},
}

// A Hash is a way of hashing keys.
type Hash string

// The hashes.
const (
	Default  Hash = "default"
	XXHash   Hash = "xxhash"
	Constant Hash = "constant"
)

var hashes = []Hash{Default, XXHash, Constant}

// policies has a name for each policy file of the templates.
var policies = func() (names []string) {
	files, err := fs.Glob(templates.Sources, "policy_*.go")
	if err != nil {
		panic(err) // the pattern is well formed
	}
	for _, file := range slices.DeleteFunc(files, func(file string) bool { return strings.HasSuffix(file, "_test.go") }) {
		names = append(names, strings.TrimSuffix(strings.TrimPrefix(file, "policy_"), ".go"))
	}
	return names
}()

// A Variant is one point of the matrix.
type Variant struct {
	Policy     string
	Key, Value Type
	Hash       Hash
}

// Types returns the part of the variant's name that its types make up.
func (v Variant) Types() string { return v.Key.Name + "/" + v.Value.Name }

// String returns the variant's name as a subtest.
func (v Variant) String() string { return v.Types() + "/" + v.Policy + "/" + string(v.Hash) }

// Custom reports whether the policy is one that the user supplies.
func (v Variant) Custom() bool { return v.Policy == "custom" }

// possible reports whether the generator accepts v.
func (v Variant) possible() bool { return v.Hash != XXHash || !v.Key.Opaque }

// Product returns every possible variant.
func Product() (all []Variant) {
	for _, key := range keys {
		for _, value := range values {
			for _, policy := range policies {
				for _, hash := range hashes {
					if v := (Variant{policy, key, value, hash}); v.possible() {
						all = append(all, v)
					}
				}
			}
		}
	}
	return all
}

// Pairwise returns variants in which each policy meets each key, value and hash,
// and each key meets each hash. A key meets only one value: the two are stored
// independently, and every new pair of types has the compiler instantiate the
// whole runtime again.
func Pairwise() (all []Variant) {
	for t := range typePairs() {
		for p := range policies {
			all = append(all, pairwise(t, p))
		}
	}
	return all
}

func typePairs() int { return max(len(keys), len(values)) }

// pairwise returns the variant of [Pairwise] with the given pair of types and policy.
// Where their numbers agree it has the default hash, and then each of the others in turn.
func pairwise(t, p int) Variant {
	hash := hashes[(typePairs()+t-p%typePairs())%typePairs()%len(hashes)]
	v := Variant{policies[p], keys[t%len(keys)], values[t%len(values)], hash}
	if !v.possible() {
		v.Hash = Default
	}
	return v
}

// Leading returns the few variants of [Pairwise] that stand for the rest in the
// tests that take longest. They have every policy, key, value and hash.
func Leading() (few []Variant) {
	for i := range max(len(policies), typePairs()) {
		t, p := i%typePairs(), i%len(policies)
		v := pairwise(t, p)
		few = append(few, v)
		// Few tests can use values that are all alike.
		if v.Value.Name == "empty" {
			few = append(few, pairwise((t+1)%typePairs(), p))
		}
		// Collisions, under a policy whose hits take a lock and one whose hits do not.
		if v.Policy == "lru" || v.Policy == "adaptive" {
			few = append(few, pairwise((t+2)%typePairs(), p))
		}
	}
	return few
}
