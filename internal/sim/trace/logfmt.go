package trace

import (
	"bytes"
	"strconv"
)

// scanLogfmt is the fieldScanner for name=value and name="quoted value". It
// ignores other words, such as a prefix from syslog, but needs one pair.
func scanLogfmt(line []byte, visit func(name, value []byte)) (ok bool) {
	for len(line) > 0 {
		word, rest := cutWord(line)
		name, value, isPair := bytes.Cut(word, []byte("="))
		if isPair && isFieldName(name) {
			if hasPrefix(value, `"`) {
				value, rest, ok = cutLogfmtString(line[len(name)+1:])
				if !ok {
					return false
				}
			}
			visit(name, value)
			ok = true
		}
		line = rest
	}
	return ok
}

// cutLogfmtString splits text after the quoted string that it starts with.
func cutLogfmtString(text []byte) (value, rest []byte, ok bool) {
	value, rest, ok = cutQuoted(text[1:])
	if ok && bytes.IndexByte(value, '\\') >= 0 {
		// Escapes that Go does not know stay as they are.
		if unescaped, err := strconv.Unquote(string(text[:len(value)+2])); err == nil {
			value = []byte(unescaped)
		}
	}
	return value, bytes.TrimSpace(rest), ok
}

// isFieldName tells a name from the start of a URL with a query, or of a row.
func isFieldName(name []byte) bool {
	for _, c := range name {
		if c == '/' || c == '?' || c == '"' || c == ',' || c == ';' || c == '|' {
			return false
		}
	}
	return len(name) > 0
}

// isLogfmt reports whether line has several pairs.
func isLogfmt(line []byte) bool {
	pairs := 0
	return scanLogfmt(line, func(_, _ []byte) { pairs++ }) && pairs > 1
}
