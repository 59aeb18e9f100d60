package trace

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// delimiters holds those that mark a text as a table, the least likely inside a
// cell first. Spaces separate cells only where none of these does.
const delimiters = "\t;,|"

// A grid is the start of a text, split into cells by one delimiter.
type grid struct {
	delimiter byte
	rows      []row
	numbers   []int // the line of each row
	width     int   // the commonest number of cells in a row
	regular   int   // the number of rows of that width
	err       error // what ended the rows early
}

func newGrid(head []byte, delimiter byte) grid {
	g := grid{delimiter: delimiter}
	widths := make(map[int]int)
	rows := &rowScanner{lines: newLineScanner(bytes.NewReader(head)), delimiter: delimiter}
	for len(g.rows) < sampleLines && rows.scan() && !rows.cut {
		g.rows, g.numbers = append(g.rows, rows.row.clone()), append(g.numbers, rows.number)
		width := len(rows.row)
		widths[width]++
		if widths[width] >= g.regular {
			g.width, g.regular = width, widths[width]
		}
	}
	g.err = rows.lines.err
	return g
}

// findGrid splits head by the delimiter that gives the most rows of one width.
// If none gives half of the rows the same several cells, the grid has width 0.
func findGrid(head []byte) grid {
	var best grid
	for _, delimiter := range []byte(delimiters) {
		g := newGrid(head, delimiter)
		if g.width > 1 && 2*g.regular >= len(g.rows) && g.regular > best.regular {
			best = g
		}
	}
	return best
}

// A layout says where the keys of a table are.
type layout struct {
	delimiter byte
	column    int // from 0
	start     int // the line of the first row below any title
	first     row // that row
	hasHeader bool
	units     int // the line of a row without digits between the header and numbers, or 0
	// startsNumeric is true if the first column holds numbers or times, among
	// which a word such as "Total" is no data.
	startsNumeric bool
}

// findLayout finds the column with the given name or number in the sampled
// table. Without either, it takes the one that is named "key".
func (s sample) findLayout(column string) (layout, error) {
	var g grid
	if !s.mostly(isAccessLog) { // whose user agents are full of commas and semicolons
		g = findGrid(s.head)
	}
	if g.width == 0 {
		// Either one column, or words. A name that is a whole line settles it.
		g = newGrid(s.head, ',')
		if words := newGrid(s.head, ' '); words.width > 1 && g.rowNaming(column) < 0 {
			g = words
		}
	}
	if len(g.rows) == 0 {
		return layout{}, g.explain(errNoAccesses)
	}
	if number, err := strconv.Atoi(column); err == nil {
		return g.layoutByNumber(number)
	}
	if column == "" && g.width == 1 {
		return g.layoutByNumber(1)
	}
	return g.layoutByName(column)
}

// explain prefers the error that cut the grid short to one that follows from it.
func (g grid) explain(err error) error {
	if g.err != nil {
		return g.err
	}
	return err
}

func (g grid) layoutByNumber(number int) (layout, error) {
	top := g.top()
	if number > len(g.rows[top]) {
		return layout{}, g.explain(errorAt(g.numbers[top], "there is no column %d; the columns are %s", number, g.rows[top].list()))
	}
	column := number - 1
	headed := top+1 < len(g.rows) && column < len(g.rows[top+1]) && isHeading(g.rows[top][column], g.rows[top+1][column])
	return g.layout(top, column, headed || g.isHeader(top)), nil
}

func (g grid) layoutByName(name string) (layout, error) {
	problem := fmt.Sprintf("no column is named %q; give -key a name or a number", name)
	if slices.ContainsFunc(g.rows[g.top()], func(cell []byte) bool { return !utf8.Valid(cell) }) {
		problem = fmt.Sprintf("no column is named %q, but the header is not UTF-8: it may be Windows-1252; save the file as UTF-8, or give -key a number", name)
	}
	if name == "" {
		name, problem = "key", "this is a table; give -key the name or number of the key's column, or -format lines if each line is a key"
	}
	i := g.rowNaming(name)
	if i < 0 {
		top := g.top()
		return layout{}, g.explain(errorAt(g.numbers[top], "%s; the columns are %s", problem, g.rows[top].list()))
	}
	columns := g.rows[i].named(name)
	if len(columns) > 1 {
		return layout{}, errorAt(g.numbers[i], "columns %d and %d are both named %q; give -key a number", columns[0]+1, columns[1]+1, name)
	}
	return g.layout(i, columns[0], true), nil
}

// rowNaming returns the index of the header that has the given name, or -1.
// Below a row that is plainly data, a cell with that text is data too.
func (g grid) rowNaming(name string) int {
	for i, r := range g.rows {
		if len(r.named(name)) > 0 && (i >= g.top() || r.filled() > 1) {
			return i
		}
		if i > g.top() && r.filled() >= g.width && !g.isHeader(i) {
			break
		}
	}
	return -1
}

// top returns the index of the first row that is not a title. A title has a
// width of its own, or has been padded with cells that the table fills.
func (g grid) top() int {
	fewest, most := g.width, 0
	for _, r := range g.rows[len(g.rows)/2:] {
		if len(r) == g.width {
			fewest, most = min(fewest, r.filled()), max(most, r.filled())
		}
	}
	return max(0, slices.IndexFunc(g.rows, func(r row) bool {
		return len(r) >= most && r.filled() <= g.width && r.filled() >= max(fewest, min(2, most))
	}))
}

// isNumeric reports whether the column has a digit in most rows of the grid's
// second half, which is below any title or header.
func (g grid) isNumeric(column int) bool {
	rows := g.rows[len(g.rows)/2:]
	n := 0
	for _, r := range rows {
		if column < len(r) && hasDigit(r[column]) {
			n++
		}
	}
	return 4*n > 3*len(rows)
}

// isHeader reports whether row i has a word above a numeric column.
func (g grid) isHeader(i int) bool {
	for column, cell := range g.rows[i] {
		if bytes.ContainsFunc(cell, unicode.IsLetter) && !hasDigit(cell) && g.isNumeric(column) {
			return true
		}
	}
	return false
}

// layout describes the table that starts with row top.
func (g grid) layout(top, column int, hasHeader bool) layout {
	l := layout{delimiter: g.delimiter, column: column, start: g.numbers[top], first: g.rows[top], hasHeader: hasHeader}
	l.startsNumeric = g.isNumeric(0)
	if hasHeader && top+1 < len(g.rows) && g.isHeader(top) && !slices.ContainsFunc(g.rows[top+1], hasDigit) {
		l.units = g.numbers[top+1]
	}
	return l
}

func hasDigit(cell []byte) bool { return slices.ContainsFunc(cell, isDigit) }

// named returns the columns whose cell is name, or failing that is name in
// another case or with other punctuation.
func (r row) named(name string) []int {
	var exact, loose []int
	for i, cell := range r {
		if string(cell) == name {
			exact = append(exact, i)
		} else if bare := letters(name); bare != "" && strings.EqualFold(letters(string(cell)), bare) {
			loose = append(loose, i)
		}
	}
	if len(exact) > 0 {
		return exact
	}
	return loose
}

// letters returns the letters and digits of name.
func letters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, name)
}

// list numbers the first cells of r for a message.
func (r row) list() string {
	const most = 30
	var cells []string
	for i, cell := range r[:min(len(r), most)] {
		cells = append(cells, fmt.Sprintf("%d %.30q", i+1, cell))
	}
	if len(r) > most {
		cells = append(cells, "…")
	}
	return strings.Join(cells, ", ")
}
