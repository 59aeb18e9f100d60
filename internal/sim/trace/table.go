package trace

import (
	"bytes"
	"fmt"
	"slices"
)

// parseTable reads the keys of a table with the given layout.
func (p *parser) parseTable(l layout) error {
	p.reading.Key = fmt.Sprintf("column %d", l.column+1)
	if l.hasHeader {
		p.reading.Key += fmt.Sprintf(", %q", l.first[l.column])
	}
	rows := &rowScanner{lines: p.lines, delimiter: l.delimiter}
	for rows.scan() {
		var err error
		switch r := rows.row; {
		case rows.number < l.start:
			p.skip(reasonTitle)
		case rows.cut:
			p.skip(reasonCut)
		case l.hasHeader && slices.EqualFunc(r, l.first, bytes.Equal):
			// Files that were joined have the header more than once.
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
		case len(r[l.column]) == 0:
			p.skip("an empty key")
		case isRounded(r[l.column]):
			err = fmt.Errorf("the key %s is a number that a spreadsheet has rounded; export the column as text", r[l.column])
		default:
			err = p.add(r[l.column])
		}
		if err != nil {
			return errorAt(rows.number, "%w", err)
		}
	}
	return p.lines.err
}

// fits reports whether r has the table's columns, so that its key is where the
// key should be. Lines of words often end in free text, and may be longer.
func (l layout) fits(r row) bool {
	if l.delimiter == ' ' {
		return len(r) > l.column
	}
	return len(r) > l.column && len(r) >= l.first.filled() && r.filled() <= len(l.first)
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
