package policytest

//kgen:cache custom key=uint32 value=struct{} policy=custom:leastUsed

// leastUsed evicts the entry with the fewest uses, and of several the lowest key.
// It holds entries by number alone, so it goes wrong if the cache mixes those up.
type leastUsed struct{ entries []*entry }

func (p *leastUsed) Insert(id int, k key) {
	if id == len(p.entries) {
		p.entries = append(p.entries, nil)
	}
	p.entries[id] = &entry{key: k}
}

func (p *leastUsed) Access(id int) { p.entries[id].uses++ }

func (p *leastUsed) Remove(id int) { p.entries[id] = nil }

func (p *leastUsed) Victim() (victim int) {
	for id, e := range p.entries {
		if e != nil && (p.entries[victim] == nil || byUsesThenKey(e, p.entries[victim]) < 0) {
			victim = id
		}
	}
	return victim
}
