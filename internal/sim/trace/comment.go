package trace

import (
	"bytes"
	"slices"
)

func startsWithHash(r row) bool { return hasPrefix(r[0], "#") }

// hasComments reports whether rows that start with # are the exception.
func (g grid) hasComments() bool {
	rows := g.rows[len(g.rows)/2:]
	return 2*count(rows, startsWithHash) < len(rows) || len(rows) > 0 && !startsWithHash(rows[len(rows)-1])
}

// withoutComments drops the comments above the table. If the table has no header
// of its own, the last comment that has a name for each column becomes that.
func (g grid) withoutComments() grid {
	n := slices.IndexFunc(g.rows, func(r row) bool {
		return !startsWithHash(r) || hasDigit(r[0]) && len(r) == g.width && isNumber(r[len(r)-1])
	})
	if n <= 0 || !g.hasComments() {
		return g
	}
	comments, numbers := g.rows[:n], g.numbers[:n]
	g.rows, g.numbers = g.rows[n:], g.numbers[n:]
	g.measure()
	if g.isHeader(0) {
		return g
	}
	for i, comment := range slices.Backward(comments) {
		if header := g.asHeader(comment); header != nil {
			g.rows, g.numbers = slices.Concat([]row{header}, g.rows), slices.Concat(numbers[i:i+1], g.numbers)
			g.commented = true
			g.regular++
			break
		}
	}
	return g
}

// asHeader returns the names in a comment, if it has one for each column.
func (g grid) asHeader(comment row) row {
	names := comment
	// Between words, a lone # is a column only above the numbers of the rows.
	first := string(g.rows[0][0])
	isMark := string(names[0]) == "#" && g.delimiter == ' ' && (len(names) != g.width || first != "0" && first != "1")
	if isMark || len(names) > g.width && (string(names[0]) == "#" || equalFold(names[0], "#fields")) {
		names = names[1:]
	}
	if len(names) > g.width && bytes.HasSuffix(names[0], []byte(":")) { // as in "# columns: time key"
		names = names[1:]
	}
	if len(names) != g.width || !slices.ContainsFunc(names, func(name []byte) bool { return letters(string(name)) != "" }) {
		return nil
	}
	return names
}
