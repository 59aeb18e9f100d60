package trace

import (
	"bytes"
	"slices"
)

// A row holds the cells of a table's row, trimmed and without their quotes.
type row [][]byte

// filled returns the number of cells up to the last that is not empty.
func (r row) filled() int {
	n := len(r)
	for n > 0 && len(r[n-1]) == 0 {
		n--
	}
	return n
}

func (r row) clone() row {
	r = slices.Clone(r)
	for i := range r {
		r[i] = bytes.Clone(r[i])
	}
	return r
}

// A rowScanner splits lines into cells, with the quoting of RFC 4180. It differs
// from encoding/csv in that a quote inside a bare cell is text, as logs have it,
// while a quote left open is still an error.
type rowScanner struct {
	lines     *lineScanner
	delimiter byte // a space stands for any run of spaces and tabs
	row       row  // valid until the next scan
	number    int  // of the line on which the row starts
	cut       bool // the text ends on that line, inside a quoted cell
	text      []byte
}

// scan moves to the next row that is not blank, and reports whether there is
// one. It leaves any error in s.lines.
func (s *rowScanner) scan() bool {
	for s.lines.scan() {
		s.number, s.row, s.text = s.lines.number, s.row[:0], s.text[:0]
		for rest, more := s.lines.text, !s.splitPlain(); more; {
			start := len(s.text)
			rest, more = s.cell(rest)
			s.row = append(s.row, bytes.TrimSpace(s.text[start:]))
		}
		if s.row.filled() > 0 || s.cut {
			return s.lines.err == nil
		}
	}
	return false
}

// splitPlain splits the current line without copying it, as it can unless there
// is a quote or the delimiter is a space. It reports whether it has.
func (s *rowScanner) splitPlain() bool {
	line, delimiter := s.lines.text, s.delimiter
	if delimiter == ' ' || bytes.IndexByte(line, '"') >= 0 {
		return false
	}
	cells, start := s.row, 0
	for i, c := range line {
		if c == delimiter {
			cells, start = append(cells, trim(line[start:i])), i+1
		}
	}
	s.row = append(cells, trim(line[start:]))
	return true
}

// trim is bytes.TrimSpace, without the call for a cell that plainly needs none.
func trim(cell []byte) []byte {
	if n := len(cell); n > 0 && min(int8(cell[0]), int8(cell[n-1])) > ' ' {
		return cell
	}
	return bytes.TrimSpace(cell)
}

// cell appends the first cell of line to s.text, and returns what follows its
// delimiter, if it has one.
func (s *rowScanner) cell(line []byte) (rest []byte, more bool) {
	for len(line) > 0 && (line[0] == ' ' || line[0] == '\t' && s.delimiter != '\t') {
		line = line[1:]
	}
	quoted := len(line) > 0 && line[0] == '"'
	if quoted {
		line = s.unquote(line[1:])
	}
	var bare []byte
	if s.delimiter == ' ' {
		bare, rest = cutWord(line)
		more = len(rest) > 0
	} else {
		bare, rest, more = bytes.Cut(line, []byte{s.delimiter})
	}
	if quoted && len(bytes.TrimSpace(bare)) > 0 {
		s.lines.err = errorAt(s.number, `%.20q follows a closing quote; close each quoted cell, and write a quote inside it as ""`, bare)
		return nil, false
	}
	s.text = append(s.text, bare...)
	return rest, more
}

// unquote appends to s.text all up to the closing quote, which may be on a later
// line, and returns what follows that.
func (s *rowScanner) unquote(line []byte) []byte {
	for {
		text, rest, closed := bytes.Cut(line, []byte{'"'})
		s.text = append(s.text, text...)
		switch {
		case closed && hasPrefix(rest, `"`):
			s.text, line = append(s.text, '"'), rest[1:]
		case closed:
			return rest
		case s.lines.unended && s.lines.number == s.number:
			s.cut = true
			return nil
		case len(s.text) < maxLine && s.lines.scan():
			s.text, line = append(s.text, '\n'), s.lines.text
		default:
			if s.lines.err == nil {
				s.lines.err = errorAt(s.number, "a quote is opened and not closed")
			}
			return nil
		}
	}
}
