package store

import "slices"

// everything selects every response, since each has a path.
var everything = query{prefix: true}

// InvalidatePath removes the responses for path, or for all paths that start with
// it, under the keys whose hosts onHost accepts. It returns their number.
func (s *Store) InvalidatePath(path string, prefix bool, onHost func(Key) bool) int {
	return s.invalidate(query{label{path, pathLabel}, prefix}, onHost)
}

// InvalidateTag removes the responses that have tag, and returns their number.
func (s *Store) InvalidateTag(tag string) int {
	return s.invalidate(query{label: label{tag, tagLabel}}, AnyHost)
}

// AnyHost accepts every host.
func AnyHost(Key) bool { return true }

func (s *Store) invalidate(q query, onHost func(Key) bool) (removed int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history.record(q)
	for _, key := range s.index.find(q) {
		if !onHost(key) {
			continue
		}
		removed += s.remove(key, func(r *Response) bool {
			for l := range labels(key, r) {
				if q.selects(l) {
					return true
				}
			}
			return false
		})
	}
	return removed
}

// InvalidateFunc removes the responses under the keys that match, and returns
// their number. Match runs outside all locks, and not after the call has
// returned, so every response that is still being produced becomes outdated.
func (s *Store) InvalidateFunc(match func(Key) bool) (removed int) {
	s.mu.Lock()
	s.history.record(everything)
	s.mu.Unlock()
	for key := range s.cache.All() {
		if match(key) {
			removed += s.lockAndRemove(key, func(*Response) bool { return true })
		}
	}
	return removed
}

// Clear removes every response.
func (s *Store) Clear() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.history.record(everything)
	s.cache.Clear()
}

// Remove removes r, if it is still stored under key.
func (s *Store) Remove(key Key, r *Response) {
	s.lockAndRemove(key, func(other *Response) bool { return other == r })
}

func (s *Store) lockAndRemove(key Key, match func(*Response) bool) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remove(key, match)
}

// remove returns the number of variants that matched. The caller holds s.mu.
func (s *Store) remove(key Key, match func(*Response) bool) int {
	res, ok := s.cache.Peek(key)
	if !ok {
		return 0
	}
	kept := slices.DeleteFunc(slices.Clone(res.variants), match)
	if len(kept) < len(res.variants) {
		s.replace(res.key, kept)
	}
	return len(res.variants) - len(kept)
}
