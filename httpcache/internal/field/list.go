// Package field reads the HTTP header fields that matter to a cache, and records
// the changes that a handler makes to a header.
//
// No input is an error. Where a field is malformed, the result is the reading
// under which the least is cached.
package field

import (
	"iter"
	"slices"
	"strings"
)

// Members yields the members of a comma-separated field, trimmed and without
// the empty ones. A comma inside a quoted string does not separate.
func Members(lines []string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, line := range lines {
			for line != "" {
				var member string
				member, line = cutMember(line)
				if member != "" && !yield(member) {
					return
				}
			}
		}
	}
}

func cutMember(line string) (member, rest string) {
	quoted := false
	for i := 0; i < len(line); i++ {
		switch c := line[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == ',' && !quoted:
			return trim(line[:i]), line[i+1:]
		}
	}
	return trim(line), ""
}

// Tags returns copies of the tags in a Cache-Tag field. Only commas have a
// meaning there.
func Tags(lines []string) (tags []string) {
	for _, line := range lines {
		for tag := range strings.SplitSeq(line, ",") {
			tag = trim(tag)
			if tag != "" {
				tags = append(tags, strings.Clone(tag))
			}
		}
	}
	return tags
}

// Union returns the strings of a and b, sorted and each once.
func Union(a, b []string) []string {
	union := slices.Concat(a, b)
	slices.Sort(union)
	return slices.Compact(union)
}

// MediaType returns the type in a Content-Type, in lower case and without parameters.
func MediaType(contentType string) string {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.ToLower(trim(mediaType))
}

func trim(s string) string { return strings.Trim(s, " \t") }

// isToken reports whether s is a token of RFC 9110, section 5.6.2.
func isToken(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool {
		return r <= ' ' || r > '~' || strings.ContainsRune(`"(),/:;<=>?@[\]{}`, r)
	})
}

// unquote returns what stands between the quotes of s, escapes untouched, and
// whether s is exactly one quoted string.
func unquote(s string) (string, bool) {
	if !strings.HasPrefix(s, `"`) {
		return "", false
	}
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return s[1:i], i == len(s)-1
		}
	}
	return "", false
}
