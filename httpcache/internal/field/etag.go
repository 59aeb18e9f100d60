package field

import "strings"

// SameETag is the weak comparison of RFC 9110, section 8.8.3.2.
func SameETag(a, b string) bool {
	return a != "" && strings.TrimPrefix(a, "W/") == strings.TrimPrefix(b, "W/")
}

// ListsETag reports whether an If-None-Match field matches etag. An entity tag
// is not a quoted string: it may hold commas, and a backslash escapes nothing.
func ListsETag(lines []string, etag string) bool {
	for _, line := range lines {
		// The second case lets a client return a handler's unquoted tag.
		line = trim(line)
		if line == "*" || SameETag(line, etag) {
			return true
		}
		for tag, rest := cutETag(line); tag != ""; tag, rest = cutETag(rest) {
			if SameETag(tag, etag) {
				return true
			}
		}
	}
	return false
}

// cutETag returns the first tag of a list without its W/, or "" if there is none.
func cutETag(list string) (tag, rest string) {
	list = strings.TrimPrefix(strings.TrimLeft(list, ", \t"), "W/")
	if !strings.HasPrefix(list, `"`) {
		return "", ""
	}
	length := strings.IndexByte(list[1:], '"')
	if length < 0 {
		return "", ""
	}
	return list[:length+2], list[length+2:]
}
