package trace

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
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
	commented bool  // the first row is a header that was written as a comment
	err       error // what ended the rows early
}

func newGrid(head []byte, delimiter byte) grid {
	g := grid{delimiter: delimiter}
	rows := &rowScanner{lines: newLineScanner(bytes.NewReader(head)), delimiter: delimiter}
	for len(g.rows) < sampleLines && rows.scan() && !rows.cut {
		g.rows, g.numbers = append(g.rows, rows.row.clone()), append(g.numbers, rows.number)
	}
	g.err = rows.lines.err
	g.measure()
	return g.withoutComments()
}

// measure sets the width, and the number of rows that have it.
func (g *grid) measure() {
	widths := make(map[int]int)
	g.regular = 0
	for _, r := range g.rows {
		widths[len(r)]++
		if widths[len(r)] >= g.regular {
			g.width, g.regular = len(r), widths[len(r)]
		}
	}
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

// A layout says where the accesses of a table are.
type layout struct {
	columns
	lastKey   int // the greatest of the key's columns
	delimiter byte
	start     int // the line of the first row below any title
	first     row // that row
	hasHeader bool
	units     int // the line of a row without digits between the header and numbers, or 0
	// startsNumeric is true if the first column holds numbers or times, among
	// which a word such as "Total" is no data.
	startsNumeric bool
	hasComments   bool
}

// findLayout finds the columns that opts names in the sampled table. Without a
// key, it takes the column that is named "key".
func (s sample) findLayout(opts Options) (layout, error) {
	var g grid
	if !s.mostly(isAccessLog) && !s.mostly(quotesItsDelimiters) { // user agents are full of commas and semicolons
		g = findGrid(s.head)
	}
	if g.width == 0 {
		// Either one column, or words. A name that is a whole line settles it.
		g = newGrid(s.head, ',')
		if words := newGrid(s.head, ' '); words.width > 1 && (g.commented || g.rowNaming(opts.Key) < 0) {
			g = words
		}
	}
	if len(g.rows) == 0 {
		return layout{}, g.explain(errNoAccesses)
	}
	key := opts.keyFields()
	switch {
	case key == nil && g.width == 1:
		key = []string{"1"}
	case key == nil:
		key = []string{"key"}
	case len(key) > 1 && g.rowNaming(opts.Key) >= 0:
		key = []string{opts.Key} // a name with a comma
	}
	top, hasHeader, err := g.findHeader(key, opts)
	if err != nil {
		return layout{}, g.explain(errorAt(g.numbers[top], "%w", err))
	}
	c, err := findColumns(g.rows[top], key, opts)
	if err != nil {
		return layout{}, g.explain(errorAt(g.numbers[top], "%w", err))
	}
	if !hasHeader && top+1 < len(g.rows) {
		hasHeader = isHeading(g.rows[top][c.key[0]], g.rows[top+1].cell(c.key[0]))
	}
	if opts.Method == "" {
		c.method = g.findMethod(top, hasHeader, c.key)
	}
	return g.layout(top, c, hasHeader), nil
}

var quotedWord = regexp.MustCompile(` "(?:[^"\\]|\\.)*"`)

// quotesItsDelimiters reports whether line has delimiters only within words in
// quotes, as the log of a load balancer has.
func quotesItsDelimiters(line []byte) bool {
	return line[0] != '"' && bytes.ContainsAny(line, delimiters) && !bytes.ContainsAny(quotedWord.ReplaceAll(line, nil), delimiters)
}

// explain prefers the error that cut the grid short to one that follows from it.
func (g grid) explain(err error) error {
	if g.err != nil {
		return g.err
	}
	return err
}

// findHeader returns the index of the table's first row, and whether it is known to be a header.
func (g grid) findHeader(key []string, opts Options) (top int, ok bool, err error) {
	top = g.top()
	fields := append(slices.Clone(key), opts.Bytes, opts.methodField())
	i := slices.IndexFunc(fields, func(field string) bool { return field != "" && !isNumber([]byte(field)) })
	if i < 0 {
		return top, g.commented || g.isHeader(top), nil
	}
	name, columns := fields[i], g.rows[top].list()
	switch header := g.rowNaming(name); {
	case header >= 0 && g.shifts(header, name):
		return header, false, fmt.Errorf("the header has %d words, and the rows have %d, so %q may not be above its column; give -key a number; the columns are %s",
			len(g.rows[header]), g.width, name, g.rows[len(g.rows)-1].list())
	case header >= 0:
		return header, true, nil
	case i == 0 && opts.Key == "":
		err = fmt.Errorf("this is a table; give -key the name or number of the key's column, or -format lines if each line is a key; the columns are %s", columns)
	case slices.ContainsFunc(g.rows[top], func(cell []byte) bool { return !utf8.Valid(cell) }):
		err = fmt.Errorf("no column is named %q, but the header is not UTF-8: it may be Windows-1252; save the file as UTF-8, or give -key a number; the columns are %s", name, columns)
	default:
		err = fmt.Errorf("no column is named %q; give -key, -bytes and -method a name or a number; the columns are %s", name, columns)
	}
	return top, false, err
}

// shifts reports whether a space within a name or a cell may have moved the named
// column of a table of words. Rows that end in free text differ in width.
func (g grid) shifts(header int, name string) bool {
	names, rows := g.rows[header], g.rows[header+1:]
	if g.delimiter != ' ' || len(rows) == 0 || names.first(name) == 0 {
		return false
	}
	return !slices.ContainsFunc(rows, func(r row) bool { return len(r) >= len(names) }) ||
		len(names) < g.width && 10*g.regular > 9*len(rows)
}

// findMethod returns the column, outside the key, that has reads and writes in
// nearly all its rows, or else a usual name for that. It may be absent.
func (g grid) findMethod(top int, hasHeader bool, key []int) int {
	named, rows := absent, g.rows[top:]
	if hasHeader {
		rows = rows[1:]
	}
	for column, name := range g.rows[top] {
		if slices.Contains(key, column) {
			continue
		}
		known := count(rows, func(r row) bool { return len(r.cell(column)) > 1 && verbInCell(r[column]) != unknownVerb })
		reads := slices.ContainsFunc(rows, func(r row) bool { return verbInCell(r.cell(column)) == readVerb })
		if reads && 4*known > 3*len(rows) {
			return column
		}
		if hasHeader && named == absent && isMethodName(name) {
			named = column
		}
	}
	return named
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
	if g.commented {
		return 0
	}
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
	return 4*count(rows, func(r row) bool { return hasDigit(r.cell(column)) }) > 3*len(rows)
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
func (g grid) layout(top int, c columns, hasHeader bool) layout {
	l := layout{columns: c, lastKey: slices.Max(c.key), delimiter: g.delimiter, start: g.numbers[top], first: g.rows[top], hasHeader: hasHeader}
	l.startsNumeric, l.hasComments = g.isNumeric(0), g.hasComments()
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
