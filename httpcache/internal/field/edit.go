package field

import (
	"net/http"
	"slices"
	"strings"
)

// Edit is what a handler did to one field of the header that it was given.
type Edit struct {
	Name  string
	Lines []string // none if the handler deleted the field
	// Appends says that Lines follow those of outer middleware. Otherwise they
	// replace them.
	Appends bool
}

// Edits are a handler's own part of a header, with one Edit for each name.
// They are never changed, and share no memory with any header.
type Edits []Edit

// Diff returns the edits that turn before into after, where after began as a
// shallow copy of before. Lines that were set again count, even if they are equal.
func Diff(before, after http.Header) Edits {
	edits := make(Edits, 0, len(after))
	for name, lines := range after {
		switch old := before[name]; {
		case len(old) == 0:
			// Set and Add look alike here. Vary is the one field where it would do
			// harm to replace what outer middleware sets for a later request.
			edits = append(edits, newEdit(name, lines, name == "Vary"))
		case len(lines) < len(old) || !slices.Equal(lines[:len(old)], old):
			edits = append(edits, newEdit(name, lines, false))
		case len(lines) > len(old):
			edits = append(edits, newEdit(name, lines[len(old):], true))
		case &lines[0] != &old[0]:
			edits = append(edits, newEdit(name, lines, false))
		}
	}
	for name := range before {
		if _, kept := after[name]; !kept {
			edits = append(edits, Edit{Name: name})
		}
	}
	return edits
}

// newEdit copies each line, which may be a small part of a large string.
func newEdit(name string, lines []string, appends bool) Edit {
	lines = slices.Clone(lines)
	for i, line := range lines {
		lines[i] = strings.Clone(line)
	}
	return Edit{Name: name, Lines: lines, Appends: appends}
}

// Apply makes the edits to h. A deleted field keeps its key, which stops the
// server from supplying a default.
func (e Edits) Apply(h http.Header) { e.ApplyAndReserve(h, 0) }

// ApplyAndReserve is Apply, with room for so many more lines in its one allocation.
func (e Edits) ApplyAndReserve(h http.Header, lines int) Setter {
	for i := range e {
		lines += len(e[i].Lines)
		if e[i].Appends {
			lines += len(h[e[i].Name])
		}
	}
	s := Setter{Header: h, room: make([]string, 0, lines)}
	for i := range e {
		if e[i].Appends {
			s.Add(e[i].Name, e[i].Lines...)
		} else {
			s.Set(e[i].Name, e[i].Lines...)
		}
	}
	return s
}

// Setter changes a header, taking memory from a reserve while that lasts.
// Names must be canonical.
type Setter struct {
	Header http.Header
	room   []string
}

// Set replaces the lines of a field.
func (s *Setter) Set(name string, lines ...string) {
	s.room = append(s.room, lines...)
	s.Header[name], s.room = slices.Clip(s.room), s.room[len(s.room):]
}

// Add appends lines to a field.
func (s *Setter) Add(name string, lines ...string) {
	s.room = append(s.room, s.Header[name]...)
	s.Set(name, lines...)
}

// Get returns the lines that the handler gave a field.
func (e Edits) Get(name string) []string {
	for i := range e {
		if e[i].Name == name {
			return e[i].Lines
		}
	}
	return nil
}

// First returns the first of those lines, or "".
func (e Edits) First(name string) string {
	if lines := e.Get(name); len(lines) > 0 {
		return lines[0]
	}
	return ""
}

// Without returns the edits of all fields but the named.
func (e Edits) Without(names ...string) Edits {
	return slices.DeleteFunc(slices.Clone(e), func(edit Edit) bool { return slices.Contains(names, edit.Name) })
}

// With returns e with newer edits in the place of those of the same name.
func (e Edits) With(newer ...Edit) Edits {
	names := make([]string, len(newer))
	for i, edit := range newer {
		names[i] = edit.Name
	}
	return slices.Concat(e.Without(names...), newer)
}

// hopByHop are the fields that a cache must not store (RFC 9111, section 3.1).
var hopByHop = []string{
	"Connection", "Keep-Alive", "Proxy-Connection", "Te", "Transfer-Encoding", "Upgrade",
	"Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization",
}

// Split parts the fields that belong to a response from those that belong to
// the connection on which it first went out.
func (e Edits) Split() (endToEnd, connection Edits) {
	names := slices.Clone(hopByHop)
	for name := range Members(e.Get("Connection")) {
		names = append(names, http.CanonicalHeaderKey(name))
	}
	for _, edit := range e {
		if slices.Contains(names, edit.Name) {
			connection = append(connection, edit)
		}
	}
	return e.Without(names...), connection
}
