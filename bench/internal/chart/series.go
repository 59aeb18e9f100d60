package chart

import "github.com/kgen/kgen/bench/internal/caches"

// SeriesOf returns the series of a kind of cache, in the style of its role.
func SeriesOf(kind caches.Kind) Series {
	switch kind.Role {
	case caches.Subject:
		return Series{kind.Name, Subject}
	case caches.Ceiling, caches.Reference:
		return Series{kind.Name, Limit}
	default:
		return Series{kind.Name, Rival}
	}
}
