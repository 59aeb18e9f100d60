package runtime

import (
	"math"
	"math/bits"
	goruntime "runtime"
	"slices"

	"github.com/kgen/kgen"
)

// The number of shards balances two needs. In many shards writers collide less,
// and wait less for a slab to be copied; a policy chooses better among many
// entries. So it follows the number of entries that the cache holds when full.
//
// A cache starts with one shard, and gets there long before it is full. That
// keeps an empty cache small, and leaves little to lose: a move to other shards
// keeps the order of eviction, but nothing else that a policy has learnt.
const (
	shardsPerProc = 32
	shardLimit    = 512
	// A shard of a full cache has leastEntries or more. Under a bound by cost that
	// number varies, so there shards merge only at half of it.
	leastEntries = 512
	mostEntries  = 32 << 10 // or twice that, once the shards are rounded down

	// A cache has a shard for each so many keys, up to those that it will need.
	// Under a bound by cost, it takes more of them to tell how many that is.
	keysPerShard, weighedKeysPerShard = 8, 64
	// Each merge in a full cache doubles the entries that a split takes, so many times at most.
	mostBackoff = 4
	// mostMoved is the size beyond which a cache keeps its shards, since all its
	// writers wait while the entries move.
	mostMoved = 1 << 18
)

// askedShards returns the shards that cfg asks for, which is 1 if it leaves them open.
func askedShards(cfg *kgen.Config) int { return 1 << bits.Len(uint(max(cfg.ShardCount, 1)-1)) }

// mostShards returns the number that is of use on this machine.
func mostShards(entries int64) int64 {
	return min(max(int64(shardsPerProc*goruntime.GOMAXPROCS(0)), entries/mostEntries), shardLimit)
}

// powerOfTwoIn returns the largest that is at most n, or 1.
func powerOfTwoIn(n int64) int { return 1 << bits.Len64(uint64(n/2)) }

// census is what decides the number of shards.
type census struct {
	shards        int
	entries, cost int64
	others        int64 // the keys that are in flight or absent
	// The bounds are 0 if there are none.
	maxSize, maxCost int64
	merges           int // see mergeCount
}

// mergeCount counts the times that shards have merged in a cache that was full at maxCost.
type mergeCount struct {
	maxCost int64
	times   int
}

// wantedShards returns the number of shards that suits a cache.
func (n census) wantedShards() int {
	keys, most := n.entries+n.others, mostShards(n.maxSize)
	if n.maxSize > 0 {
		most = min(most, n.maxSize/leastEntries)
	}
	allowed, tolerated := min(most, keys/keysPerShard), min(most, 2*keys)
	if n.maxCost > 0 {
		whenFull := math.Inf(1)
		if n.cost > 0 {
			whenFull = float64(n.entries) * float64(n.maxCost) / float64(n.cost)
		}
		byCost := int64(min(2*whenFull/leastEntries, 2*shardLimit))
		allowed, tolerated = min(allowed, byCost/2, keys/weighedKeysPerShard), min(tolerated, byCost)
		if n.merges > 0 {
			// Huge entries come and go, so the mean cost does not tell how many will fit.
			allowed = min(allowed, keys/leastEntries>>min(n.merges, mostBackoff))
		}
	}
	if want := powerOfTwoIn(allowed); n.entries <= mostMoved && (want > n.shards || powerOfTwoIn(tolerated) < n.shards) {
		return want
	}
	return n.shards
}

// reshardIfDue is reshard for a writer, who holds no lock and waits for no other.
func (c *Core[K, V]) reshardIfDue() {
	if c.reviewShards.Load() && c.layoutMu.TryLock() {
		defer c.layoutMu.Unlock()
		c.fitShards()
	}
}

// reshard gives the cache the number of shards that suits it, unless that is fixed.
func (c *Core[K, V]) reshard() {
	c.layoutMu.Lock()
	defer c.layoutMu.Unlock()
	c.fitShards()
}

func (c *Core[K, V]) fitShards() {
	c.reviewShards.Store(false)
	if c.setup.NewShards == nil || c.Config.ShardCount > 0 || c.closing.Load() {
		return
	}
	old := c.parts()
	// One shard is as good a sample as any.
	old[0].Lock()
	others := len(old) * old[0].others()
	old[0].Unlock()
	n := census{
		shards: len(old), entries: c.Size(), cost: c.Cost(), others: int64(others),
		maxSize: c.Capacity(), maxCost: asked(&c.Ledger.bound.cost),
	}
	if c.merges.maxCost != n.maxCost {
		c.merges = mergeCount{maxCost: n.maxCost}
	}
	n.merges = c.merges.times
	want := n.wantedShards()
	if want < len(old) && n.cost > n.maxCost/2 {
		c.merges.times++
	}
	if want != len(old) {
		c.replaceParts(old, want)
	}
	// Eviction for cost has the shards reviewed once they would be too many.
	var mergeBelow int
	if shards := len(c.parts()); shards > 1 && n.maxCost > 0 {
		mergeBelow = shards * leastEntries / 2
	}
	c.Ledger.mergeBelow.Store(uint64(mergeBelow))
}

// others returns the number of keys that the shard knows of without an entry.
func (p *Part[K, V]) others() int { return p.flights.current.len + p.absences.len }

// noteOthers has the shards reviewed each time that number has doubled. A cache
// that stores little may still be kept busy by its loads.
func (c *Core[K, V]) noteOthers(p *Part[K, V]) {
	if n := p.others(); n >= 2*keysPerShard && n&(n-1) == 0 {
		c.reviewShards.Store(true)
	}
}

func (c *Core[K, V]) newParts(n int) (parts []*Part[K, V], publish func()) {
	parts = make([]*Part[K, V], 0, n)
	publish = c.setup.NewShards(n, func(p *Part[K, V], s *Shard, table MovableTable[K, V]) {
		p.pins = c.features.track
		c.bind(len(parts), p, s, table)
		parts = append(parts, p)
	})
	return parts, publish
}

func (c *Core[K, V]) setParts(parts []*Part[K, V]) {
	c.Ledger.setShards(len(parts))
	c.layout.Store(&parts)
}

// replaceParts moves all that old holds into n new shards. Readers go on using
// the old ones until then, and writers wait.
//
// It alone holds the mutexes of several shards. It holds the new ones too, so that
// nothing is written through Core before generated code reads from them as well.
func (c *Core[K, V]) replaceParts(old []*Part[K, V], n int) {
	parts, publish := c.newParts(n)
	for _, p := range slices.Concat(old, parts) {
		p.Lock()
		defer p.unlock()
	}
	for _, p := range old {
		p.verify(&c.keys)
		p.retired = true
		p.moveLoads(parts)
	}
	// The shards take turns, so that those which merge keep their orders together.
	for left := slices.Clone(old); len(left) > 0; {
		left = slices.DeleteFunc(left, func(p *Part[K, V]) bool { return p.count == 0 })
		for _, p := range left {
			c.moveVictim(p, parts)
		}
	}
	for _, p := range parts {
		p.absences.expire(Unread, mostAbsences/n)
		p.verify(&c.keys)
	}
	c.setParts(parts)
	publish()
}

func (p *Part[K, V]) moveLoads(parts []*Part[K, V]) {
	for n := range p.flights.current.all() {
		p.flights.current.remove(n)
		partOf(parts, n.hash).flights.current.add(n)
	}
	for n := range p.flights.superseded.all() {
		p.flights.superseded.unlink(n)
		partOf(parts, n.hash).flights.superseded.push(n)
	}
	for n := range p.absences.all() {
		p.absences.remove(n)
		partOf(parts, n.hash).absences.add(n)
	}
}

// moveVictim copies the entry that from would evict next to its shard among parts.
func (c *Core[K, V]) moveVictim(from *Part[K, V], parts []*Part[K, V]) {
	item := from.victim(0, NoSlot)
	from.table.(MovableTable[K, V]).Forget(item.Slot)
	from.count--

	hash := c.keys.Hash(item.Key)
	to := partOf(parts, hash)
	if to.count == to.slots {
		c.resize(to, to.slots+to.slots/2+leastSlots/2)
	}
	slot := to.take()
	to.columns.Copy(slot, from.columns, item.Slot)
	to.cost += uint64(to.columns.Cost(slot))
	if onExpire := from.callbacks.get(item.Slot); onExpire != nil {
		to.callbacks.add(slot, item.Deadline, onExpire)
	}
	to.table.Insert(slot, item.Key, uint32(hash), item.Value, item.Deadline, item.Version.Pinned())
	to.columns.Expect(slot, item.Deadline)
}
