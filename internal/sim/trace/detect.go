package trace

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
)

// sampleBytes and sampleLines bound the start of a text from which its layout is worked out.
const (
	sampleBytes = 2 * maxLine
	sampleLines = 200
)

// A sample holds the first lines of a text that are not blank.
type sample struct {
	head    []byte // the bytes that they came from
	lines   [][]byte
	numbers []int
}

func newSample(head []byte) (sample, error) {
	s := sample{head: head}
	lines := newLineScanner(bytes.NewReader(head))
	lines.tolerant = true // until the format is known
	for len(s.lines) < sampleLines && lines.scanFilled() {
		if lines.flaw == "" {
			s.lines = append(s.lines, bytes.Clone(lines.text))
			s.numbers = append(s.numbers, lines.number)
		}
	}
	if len(s.lines) > 0 {
		return s, nil
	}
	strict := newLineScanner(bytes.NewReader(head))
	strict.scanFilled()
	return s, cmp.Or(strict.err, errNoAccesses)
}

// format works out the format. Where lines might be either keys or rows, it
// answers Table, whose reader asks which is meant.
func (s sample) format(opts Options) (Format, error) {
	first := s.lines[0]
	switch {
	case string(first) == "[" || string(first) == "{" || hasPrefix(first, "[") && isJSON(bytes.TrimSpace(first[1:])):
		return "", errorAt(s.numbers[0], "this is JSON, but not an object on each line; pipe it through jq -c . or, for an array, jq -c '.[]'")
	case s.mostly(isJSON):
		return JSON, nil
	case slices.ContainsFunc(s.lines, isFieldsDirective):
		return W3C, nil
	case s.mostly(isAccessLog) && !s.hasHeader(opts):
		return AccessLog, nil
	case s.hasField(new(jsonScanner).scan, opts):
		return JSON, nil
	case s.hasField(scanLogfmt, opts):
		return Logfmt, nil
	case opts.Key == "" && s.mostly(isLogfmt) && s.mostly(isLogLine) && !s.hasHeader(opts):
		return Logfmt, nil
	case opts.namesFields():
		return Table, nil
	case s.mostly(isUsualARC):
		return ARC, nil
	case s.mostly(startsWithNumberColumn), findGrid(s.head).width > 1, s.mostly(isLogLine):
		return Table, nil
	}
	return Lines, s.checkKeys()
}

// checkKeys refuses a log with several lines for each request, or with stack
// traces, in which only some of the lines show what it is. A title may look the
// same, so the first lines do not count.
func (s sample) checkKeys() error {
	const titleLines, mostLinesPerRequest = 5, 50
	below := s.lines[min(titleLines, len(s.lines)):]
	if count(below, isLogLine) <= len(below)/mostLinesPerRequest {
		return nil
	}
	i := slices.IndexFunc(s.lines, isLogLine)
	return errorAt(s.numbers[i], "%.60q looks like a line of a log, and not a key; keep one line for each request with grep and give -key, "+
		"or give -format lines if each line is a key", s.lines[i])
}

// hasField reports whether the key is a field that scan finds, and no table's column.
func (s sample) hasField(scan fieldScanner, opts Options) bool {
	key := opts.keyFields()
	return key != nil && !isNumber([]byte(key[0])) && len(s.names(scan).named(key[0])) > 0 && !s.hasHeader(opts)
}

// hasHeader reports whether the sample is a table with a column named as the key,
// whatever its cells look like.
func (s sample) hasHeader(opts Options) bool {
	name := Options{Key: cmp.Or(opts.Key, "key")}.keyFields()[0]
	if isNumber([]byte(name)) {
		return false
	}
	g := findGrid(s.head)
	if g.width == 0 {
		g = newGrid(s.head, ' ')
	}
	return len(g.rows) > 0 && g.rowNaming(name) == g.top() && !slices.ContainsFunc(g.rows[g.top()], func(cell []byte) bool { return bytes.ContainsAny(cell, `={"`) })
}

// logMarks matches what a line of a log has and a key has not: among other words, a
// time of day, a time or level by name, a level, or a request with more after it.
var logMarks = regexp.MustCompile(`(^|\D)\d\d?:\d\d:\d\d|(^|\s)(time|ts|timestamp|level|lvl|msg|method)=|` +
	`(^|[\s\[])(DEBUG|INFO|WARN)[\s\]:]|\S\s+"?(GET|HEAD) +"?/|(GET|HEAD) /\S* (HTTP/\S+ \S|[^H])`)

func isLogLine(line []byte) bool { return bytes.ContainsAny(line, " \t") && logMarks.Match(line) }

// mostly reports whether at least half of the lines match.
func (s sample) mostly(match func([]byte) bool) bool { return 2*count(s.lines, match) >= len(s.lines) }

func count[T any](items []T, match func(T) bool) (n int) {
	for _, item := range items {
		if match(item) {
			n++
		}
	}
	return n
}

// start returns the number of the first line that matches, or 0 if none does.
func (s sample) start(match func([]byte) bool) int {
	if i := slices.IndexFunc(s.lines, match); i >= 0 {
		return s.numbers[i]
	}
	return 0
}

// startOfNumbers returns the line on which the keys start, if they are all
// numbers below a few lines of title, and otherwise 0.
func (s sample) startOfNumbers() int {
	i := slices.IndexFunc(s.lines, isNumber)
	if i < 0 || 4*i > len(s.lines) || slices.ContainsFunc(s.lines[i:], func(line []byte) bool { return !isNumber(line) }) {
		return 0
	}
	return s.numbers[i]
}

// keyName matches the usual names of a column of keys, such as key, URL and user_id.
var keyName = regexp.MustCompile(`(?i)^"?(\pL+[ _-])*(key|id|url|uri|path)s?"?$`)

// isHeading reports whether text names the keys below it, of which next is the first.
func isHeading(text, next []byte) bool { return keyName.Match(text) && !keyName.Match(next) }

// startsWithNumberColumn reports whether line starts with something like a
// number or a time, perhaps in brackets, and goes on after a space.
func startsWithNumberColumn(line []byte) bool {
	first, rest := cutWord(line)
	first = bytes.TrimSuffix(bytes.TrimPrefix(first, []byte("[")), []byte("]"))
	return len(rest) > 0 && len(first) > 0 && isDigit(first[0]) && len(bytes.Trim(first, "0123456789.:/+-TZ")) == 0
}

func isNumber(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return !isDigit(c) })
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' }

// cutWord splits trimmed text at its first run of spaces and tabs.
func cutWord(text []byte) (word, rest []byte) {
	for i, c := range text {
		if c == ' ' || c == '\t' {
			return text[:i], bytes.TrimSpace(text[i:])
		}
	}
	return text, nil
}
