package trace

import (
	"bytes"
	"encoding/json"
	"strconv"
)

// isJSON reports whether line starts like an object.
func isJSON(line []byte) bool {
	return hasPrefix(line, "{") && hasPrefix(bytes.TrimSpace(line[1:]), `"`)
}

// A jsonScanner finds the strings, numbers and booleans of an object, and names
// each by its path, as in request.headers.Host.0.
//
// It leaves syntax and escapes to encoding/json, and walks the text itself
// because decoding every value of every line would take most of a run.
type jsonScanner struct {
	rest  []byte // of valid JSON
	path  []byte
	visit func(name, value []byte)
}

// scan is a fieldScanner. It ignores a prefix, as syslog and containers add.
func (s *jsonScanner) scan(line []byte, visit func(name, value []byte)) bool {
	start := bytes.IndexByte(line, '{')
	if start < 0 || !json.Valid(line[start:]) {
		return false
	}
	s.rest, s.path, s.visit = line[start:], s.path[:0], visit
	s.value()
	return true
}

// next moves past space and separators, and returns the byte that it comes to.
func (s *jsonScanner) next() byte {
	for s.rest[0] <= ' ' || s.rest[0] == ',' || s.rest[0] == ':' {
		s.rest = s.rest[1:]
	}
	return s.rest[0]
}

func (s *jsonScanner) value() {
	switch first := s.next(); first {
	case '{', '[':
		s.members(first == '{')
	case '"':
		s.visit(s.path, s.text())
	default:
		end := bytes.IndexAny(s.rest, ",]} \t\r\n")
		if first != 'n' {
			s.visit(s.path, s.rest[:end])
		}
		s.rest = s.rest[end:]
	}
}

// members walks an object, whose members are named, or an array.
func (s *jsonScanner) members(named bool) {
	s.rest = s.rest[1:]
	if len(s.path) > 0 {
		s.path = append(s.path, '.')
	}
	parent := len(s.path)
	for i := int64(0); s.next() != '}' && s.next() != ']'; i++ {
		if named {
			s.path = append(s.path[:parent], s.text()...)
		} else {
			s.path = strconv.AppendInt(s.path[:parent], i, 10)
		}
		s.value()
	}
	s.rest = s.rest[1:]
}

// text reads a string.
func (s *jsonScanner) text() []byte {
	text, rest, _ := cutQuoted(s.rest[1:])
	literal := s.rest[:len(text)+2]
	s.rest = rest
	if bytes.IndexByte(text, '\\') < 0 {
		return text
	}
	var unescaped string
	_ = json.Unmarshal(literal, &unescaped) // it is valid
	return []byte(unescaped)
}
