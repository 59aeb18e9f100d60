package trace

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
)

// A w3cLog reads the extended log format. Its directive #Fields names the columns
// of the lines below it, and may come again with others.
type w3cLog struct {
	*parser
	header  row
	columns columns
	url     *urlColumns // if no key was chosen
	isHTTP  bool        // the method's column is cs-method

	cells, keyCells row
}

// urlColumns says where the parts of a URL are. The host and query may be absent.
type urlColumns struct{ host, path, query int }

// cutFieldsDirective returns the names in a #Fields directive.
func cutFieldsDirective(line []byte) (names []byte, ok bool) {
	const directive = "#Fields:"
	if len(line) < len(directive) || !equalFold(line[:len(directive)], directive) {
		return nil, false
	}
	return bytes.TrimSpace(line[len(directive):]), true
}

// isFieldsDirective leaves to the table's reader the logs that have commas between their fields.
func isFieldsDirective(line []byte) bool {
	names, ok := cutFieldsDirective(line)
	return ok && !bytes.ContainsAny(names, ",;|")
}

func (w *w3cLog) parseLine(line []byte) error {
	if line[0] == '#' {
		if names, ok := cutFieldsDirective(line); ok && !w.lines.unended {
			return w.setHeader(bytes.Fields(bytes.Clone(names)))
		}
		return nil
	}
	w.split(line)
	if len(w.cells) != len(w.header) {
		w.stray(reasonStray)
		return nil
	}
	for i, cell := range w.cells {
		if string(cell) == "-" {
			w.cells[i] = nil
		}
	}
	switch method := w.cells.cell(w.columns.method); {
	case w.isHTTP && !w.isGet(method):
		w.skip(reasonNotGet)
		return nil
	case !w.isHTTP && !w.isRead(verbOf(method)):
		w.skip(reasonWrite)
		return nil
	}
	size := w.cells.cell(w.columns.size)
	if w.url == nil {
		w.keyCells = w.cells.pick(w.columns.key, w.keyCells)
		return w.addFields(w.keyCells, size)
	}
	path := w.cells[w.url.path]
	if len(path) == 0 {
		w.skip(reasonEmptyKey)
		return nil
	}
	w.key = append(append(w.key[:0], w.cells.cell(w.url.host)...), path...)
	if query := w.cells.cell(w.url.query); len(query) > 0 {
		w.key = append(append(w.key, '?'), query...)
	}
	return w.addSized(w.key, size)
}

// split cuts line at its tabs, if that gives a cell for each field, and otherwise into words.
func (w *w3cLog) split(line []byte) {
	if bytes.Count(line, []byte("\t")) == len(w.header)-1 {
		w.cells = w.cells[:0]
		for cell := range bytes.SplitSeq(line, []byte("\t")) {
			w.cells = append(w.cells, cell)
		}
		return
	}
	w.cells = appendWords(w.cells[:0], line)
}

func (w *w3cLog) setHeader(header row) error {
	key := w.opts.keyFields()
	if key == nil && len(header.named("key")) > 0 {
		key = []string{"key"}
	}
	c, err := findColumns(header, key, w.opts)
	if err != nil {
		return err
	}
	http := header.first("cs-method")
	if c.method == absent {
		c.method = http
	}
	if c.method == absent {
		c.method = slices.IndexFunc(header, isMethodName)
	}
	w.isHTTP = http != absent && c.method == http
	w.url = nil
	if key == nil {
		w.url = &urlColumns{
			host:  header.first("x-host-header", "cs-host", "cs(Host)", "s-sitename"),
			path:  header.first("cs-uri-stem", "cs-uri-path"),
			query: header.first("cs-uri-query"),
		}
		if w.url.path == absent {
			w.url.path, w.url.query = header.first("cs-uri"), absent
		}
		if w.url.path == absent {
			return fmt.Errorf("no field holds a URL; give -key the key's name or number; the columns are %s", header.list())
		}
		c.key = slices.DeleteFunc([]int{w.url.host, w.url.path, w.url.query}, func(column int) bool { return column == absent })
	}
	if slices.ContainsFunc(key, func(field string) bool { return isNumber([]byte(field)) }) &&
		w.header != nil && c.describe(header) != w.columns.describe(w.header) {
		return errors.New("the fields change here, and the key's number is now another's; give -key a name")
	}
	w.header, w.columns = header, c
	w.describeKey(c.describe(header))
	return nil
}

// first returns the column of the first of names that the header r has, or absent.
func (r row) first(names ...string) int {
	for _, name := range names {
		if columns := r.named(name); len(columns) > 0 {
			return columns[0]
		}
	}
	return absent
}
