package templates

import (
	"sync/atomic"
	"unsafe"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/runtime"
)

// If this does not compile, the kgen module is older than this file: update it.
const _ = runtime.Version2

// Cache is a concurrent cache with the methods of [kgen.Cache], which describes
// them in full. Make one with [New] or [NewWithDefaults].
type Cache struct {
	shards atomic.Pointer[[]shard]
	seed   runtime.Seed
	core   runtime.Core[Key, Value]
}

var _ kgen.Cache[Key, Value] = (*Cache)(nil)

// New returns an empty cache, or an error that names what is wrong with cfg.
func New(cfg kgen.Config, opts ...kgen.Option[Key, Value]) (*Cache, error) {
	needLayouts()
	c := &Cache{seed: runtime.NewSeed()}
	err := c.core.Open(cfg, opts, runtime.Setup[Key, Value]{
		Keys: runtime.Keys[Key]{
			Hash:  func(key Key) uint64 { return hashKey(&c.seed, key) },
			Equal: equalKeys,
			Valid: validKey,
			Clone: cloneKey,
		},
		NewShards:       c.newShards,
		SlotBytes:       int64(unsafe.Sizeof(entry{})) + new(policy).slotBytes(),
		BoxedBytes:      boxedBytes(),
		HeapBytes:       heapBytes,
		CheckMeasurable: checkMeasurable,
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// NewWithDefaults returns an empty cache with [kgen.DefaultConfig].
func NewWithDefaults(opts ...kgen.Option[Key, Value]) *Cache {
	c, err := New(kgen.DefaultConfig(), opts...)
	if err != nil {
		panic(err) // the default configuration is valid, with any options
	}
	return c
}

func (c *Cache) newShards(n int, bind func(*runtime.Part[Key, Value], *runtime.Shard, runtime.MovableTable[Key, Value])) (publish func()) {
	shards := make([]shard, n)
	for i := range shards {
		s := &shards[i]
		s.cache = c
		bind(&s.part, &s.Shard, s)
	}
	return func() { c.shards.Store(&shards) }
}

// locate returns the shard of a hash. Within the shard, only its low half counts.
func (c *Cache) locate(hash uint64) *shard {
	shards := *c.shards.Load()
	return &shards[int(hash>>32)&(len(shards)-1)]
}

// lock returns the shard of a hash, locked.
func (c *Cache) lock(hash uint64) *shard {
	for {
		s := c.locate(hash)
		s.Lock()
		if !s.Retired() {
			return s
		}
		s.Unlock()
	}
}
