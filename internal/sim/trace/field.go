package trace

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A verb is what a method or a cache's command does.
type verb uint8

const (
	unknownVerb verb = iota
	readVerb
	writeVerb // or anything else that a cache does not answer
)

var verbs = func() map[string]verb {
	m := make(map[string]verb)
	for word := range strings.FieldsSeq("get head gets mget hget hmget hgetall getex read r select lookup") {
		m[word] = readVerb
	}
	for word := range strings.FieldsSeq(`post put patch delete options connect trace purge ban pri
		propfind proppatch mkcol copy move lock unlock report
		set setex setnx mset hset add replace append prepend cas incr decr del expire write w insert update remove`) {
		m[word] = writeVerb
	}
	return m
}()

// verbOf looks up the first word of text, in any case.
func verbOf(text []byte) verb {
	word, _ := cutWord(text)
	var lower [len("proppatch")]byte
	switch {
	case string(word) == "GET":
		return readVerb
	case len(word) > len(lower):
		return unknownVerb
	}
	for i, c := range word {
		lower[i] = c | ('a' - 'A')
	}
	return verbs[string(lower[:len(word)])]
}

// isRead reports whether a request with the given method counts. Only in a field
// that the user chose is an unknown word no read: elsewhere it may be no method.
func (p *parser) isRead(method verb) bool {
	return method == readVerb || p.opts.Method == NoMethod || p.opts.Method == "" && method == unknownVerb
}

// isGet is isRead for a field that is known to hold a method of HTTP.
func (p *parser) isGet(method []byte) bool {
	return string(method) == "GET" || string(method) == "HEAD" || p.opts.Method == NoMethod
}

// isMethodName reports whether name is a usual one for the field with the method.
func isMethodName(name []byte) bool {
	name = name[bytes.LastIndexByte(name, '.')+1:]
	if n := len(name) - len("method"); n >= 0 && equalFold(name[n:], "method") {
		return true
	}
	for _, usual := range [...]string{"verb", "op", "operation", "cmd", "command", "request"} {
		if equalFold(name, usual) {
			return true
		}
	}
	return false
}

func equalFold(text []byte, ascii string) bool {
	return len(text) == len(ascii) && bytes.EqualFold(text, []byte(ascii))
}

// isRequest reports whether text is like GET /a, with or without a protocol, or like GET "/a".
func isRequest(text []byte) bool {
	if len(text) == 0 || text[0] < 'A' || text[0] > 'Z' {
		return false
	}
	_, target := cutWord(text)
	target = unquoted(target)
	return (hasPrefix(target, "/") || hasPrefix(target, "http://") || hasPrefix(target, "https://") || bytes.Contains(target, []byte(" HTTP/"))) &&
		verbOf(text) != unknownVerb
}

// splitRequest returns the first two parts of a request line.
func splitRequest(request []byte) (method, target []byte) {
	method, target = cutWord(request)
	if i := bytes.LastIndex(target, []byte(" HTTP/")); i >= 0 {
		target = target[:i]
	}
	return method, unquoted(target)
}

// unquoted returns text without the quotes that enclose it, if any do.
func unquoted(text []byte) []byte {
	if last := len(text) - 1; last > 0 && text[0] == '"' && text[last] == '"' {
		return text[1:last]
	}
	return text
}

// maxSize is the most bytes in an object.
const maxSize = 1 << 40

// parseSize returns the bytes that text stands for, or 0 if it says that they are not known.
func parseSize(text []byte) (int64, error) {
	if len(text) == 0 || string(text) == "-" || string(text) == "-1" {
		return 0, nil
	}
	if size, err := strconv.Atoi(string(text)); err == nil && size >= 0 && int64(size) <= maxSize {
		return int64(size), nil
	}
	size, err := strconv.ParseFloat(string(text), 64) // some loggers write 1.048576e+06
	_, fraction, _ := bytes.Cut(text, []byte("."))
	isGrouped := len(fraction) == 3 && isNumber(fraction) // 512.000 may be half a million
	if err != nil || !isDigit(text[0]) || size > maxSize || size != math.Trunc(size) || isGrouped {
		return 0, fmt.Errorf("the size %.30q is not a number of bytes up to 1 TiB; give -bytes a field with digits alone", text)
	}
	return int64(size), nil
}

// find returns the index of the column with the given name or number, where r is the header.
func (r row) find(flag, field string) (int, error) {
	if number, err := strconv.Atoi(field); err == nil {
		if number > len(r) {
			return 0, fmt.Errorf("there is no column %d; the columns are %s", number, r.list())
		}
		return number - 1, nil
	}
	switch columns := r.named(field); len(columns) {
	case 0:
		return 0, fmt.Errorf("no column is named %q; give %s a name or a number; the columns are %s", field, flag, r.list())
	case 1:
		return columns[0], nil
	default:
		return 0, fmt.Errorf("columns %d and %d are both named %q; give %s a number", columns[0]+1, columns[1]+1, field, flag)
	}
}

// columns says where in a row the parts of an access are. They count from 0.
type columns struct {
	key          []int
	size, method int // or absent
}

const absent = -1

// findColumns looks in header for the given key fields, and for the others that opts names.
func findColumns(header row, key []string, opts Options) (c columns, err error) {
	c = columns{key: make([]int, len(key)), size: absent, method: absent}
	for i, field := range key {
		c.key[i], err = header.find("-key", field)
		if err != nil {
			return c, err
		}
	}
	if opts.Bytes != "" {
		c.size, err = header.find("-bytes", opts.Bytes)
		if err != nil {
			return c, err
		}
	}
	if field := opts.methodField(); field != "" {
		c.method, err = header.find("-method", field)
	}
	return c, err
}

// describe says which columns make the key. The header is nil if there is none.
func (c columns) describe(header row) string {
	parts := make([]string, len(c.key))
	for i, column := range c.key {
		parts[i] = fmt.Sprintf("column %d", column+1)
		if header != nil {
			parts[i] += fmt.Sprintf(", %q", header[column])
		}
	}
	return strings.Join(parts, " with ")
}

// cell returns the cell in the given column, or nothing if r has none there.
func (r row) cell(column int) []byte {
	if column == absent || column >= len(r) {
		return nil
	}
	return r[column]
}

// pick returns the cells in the given columns, in the room of buffer.
func (r row) pick(columns []int, buffer row) row {
	buffer = buffer[:0]
	for _, column := range columns {
		buffer = append(buffer, r.cell(column))
	}
	return buffer
}

// cutQuoted splits text, which follows an opening quote, at the closing one. A
// backslash escapes the byte after it.
func cutQuoted(text []byte) (quoted, rest []byte, closed bool) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case '"':
			return text[:i], text[i+1:], true
		}
	}
	return nil, nil, false
}

// appendWords appends the words of a line of a log. Text in quotes is one word.
func appendWords(words row, line []byte) row {
	for len(line) > 0 {
		word, rest := cutWord(line)
		if line[0] == '"' {
			if quoted, after, ok := cutQuoted(line[1:]); ok && (len(after) == 0 || after[0] <= ' ') {
				word, rest = quoted, bytes.TrimSpace(after)
			}
		}
		words, line = append(words, word), rest
	}
	return words
}
