package trace

import (
	"bytes"
	"fmt"
	"slices"
)

// parseTable reads the keys of the table that starts with s.
func (p *parser) parseTable(s sample) error {
	l, err := s.findLayout(p.opts)
	if err != nil {
		return err
	}
	if l.hasHeader {
		p.describeKey(l.describe(l.first))
	} else {
		p.describeKey(l.describe(nil))
	}
	var key row
	isSimple := len(l.key) == 1 && l.size == absent
	rows := &rowScanner{lines: p.lines, delimiter: l.delimiter}
	for rows.scan() {
		var err error
		switch r := rows.row; {
		case rows.number < l.start:
			p.skip(reasonTitle)
		case rows.cut:
			p.skip(reasonCut)
		case l.hasHeader && (rows.number == l.start || slices.EqualFunc(r, l.first, bytes.Equal)):
			// Files that were joined have the header more than once.
		case l.isComment(r[0]):
			p.skip(reasonComment)
		case rows.number == l.units:
			p.skip("units below the header")
		case l.startsNumeric && isTotal(r[0]):
			p.skip("totals")
		case !l.fits(r):
			err = fmt.Errorf("the row has %d cells, and line %d has %d; remove the row, or quote any cell that holds a %q",
				len(r), l.start, len(l.first), l.delimiter)
			if len(r) < len(l.first) {
				err = p.incomplete(err)
			}
		case l.method != absent && !p.isRead(verbInCell(r.cell(l.method))):
			p.skip(reasonWrite)
		case isSimple && isPlainKey(r[l.lastKey]):
			err = p.add(r[l.lastKey])
		default:
			key = r.pick(l.key, key)
			err = p.addFields(key, r.cell(l.size))
		}
		if err != nil {
			return errorAt(rows.number, "%w", err)
		}
	}
	return p.lines.err
}

// fits reports whether r has the table's columns, so that its key is where the
// key should be. Lines of words often end in free text, and may be longer.
func (l *layout) fits(r row) bool {
	if l.delimiter == ' ' {
		return len(r) > l.lastKey
	}
	return len(r) > l.lastKey && len(r) >= l.first.filled() && r.filled() <= len(l.first)
}

// isPlainKey reports whether addFields would take cell as it is.
func isPlainKey(cell []byte) bool { return len(cell) > 0 && !isRequest(cell) && !isRounded(cell) }

// isComment reports whether a row that starts with cell is one, where # could also start a key.
func (l *layout) isComment(cell []byte) bool {
	return l.hasComments && len(cell) > 0 && cell[0] == '#' && (len(cell) == 1 || cell[1] == ' ' || l.startsNumeric && !hasDigit(cell))
}

// verbInCell is verbOf for a cell that may also be like method=GET or method:GET.
func verbInCell(cell []byte) verb {
	if len(cell) == 0 || !isLetter(cell[0]) {
		return unknownVerb
	}
	if i := bytes.IndexAny(cell, "=:"); i >= 0 && isMethodName(cell[:i]) {
		return verbOf(unquoted(bytes.TrimSpace(cell[i+1:])))
	}
	return verbOf(cell)
}

// isRounded reports whether key looks like 4.11532E+18.
func isRounded(key []byte) bool {
	if len(key) < 3 || key[1] != '.' && key[1] != ',' {
		return false
	}
	fraction, exponent, _ := bytes.Cut(key[2:], []byte("E+"))
	return isDigit(key[0]) && isNumber(fraction) && isNumber(exponent)
}

func isTotal(cell []byte) bool {
	return len(cell) > 0 && !isDigit(cell[0]) && slices.ContainsFunc([]string{"total", "totals", "grand total", "sum"},
		func(word string) bool { return bytes.EqualFold(bytes.TrimSuffix(cell, []byte(":")), []byte(word)) })
}
