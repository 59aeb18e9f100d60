package wire

import (
	"fmt"
	"maps"
	"slices"
)

// A Shape is the structure of a type, without the names of types or the order
// of fields. It maps the path of the whole and of each field to what is there:
//
//	value       *struct
//	value.Name  string
//	value.Boss  *(value)
//
// A type in parentheses is the one first met at that path.
type Shape map[string]string

// Match returns nil if the shape is the same as the stored one, and otherwise
// an error that names the first difference.
func (s Shape) Match(stored Shape) error {
	for _, path := range slices.Sorted(maps.Keys(s)) {
		switch was, ok := stored[path]; {
		case !ok:
			return fmt.Errorf("%q has been added", path)
		case was != s[path]:
			return fmt.Errorf("%q was %.200q and is now %q", path, was, s[path])
		}
	}
	for _, path := range slices.Sorted(maps.Keys(stored)) {
		if _, ok := s[path]; !ok {
			return fmt.Errorf("%.200q has been removed", path)
		}
	}
	return nil
}
