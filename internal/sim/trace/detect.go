package trace

import (
	"bytes"
	"regexp"
	"slices"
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
	for len(s.lines) < sampleLines && lines.scanFilled() {
		s.lines = append(s.lines, bytes.Clone(lines.text))
		s.numbers = append(s.numbers, lines.number)
	}
	if lines.err == nil && len(s.lines) == 0 {
		return s, errNoAccesses
	}
	return s, lines.err
}

// format works out the format. Where lines might be either keys or rows, it
// answers Table, whose reader asks which is meant.
func (s sample) format(column string) (Format, error) {
	switch {
	case s.mostly(isJSON) || string(s.lines[0]) == "[" || hasPrefix(s.lines[0], "[{"):
		return "", errorAt(s.numbers[0], "this is JSON; extract the keys, as with jq -r .key, or give -format lines if each line is a key")
	case column != "":
		return Table, nil
	case s.mostly(isAccessLog):
		return AccessLog, nil
	case s.mostly(isUsualARC):
		return ARC, nil
	case s.mostly(startsWithNumberColumn), findGrid(s.head).width > 1:
		return Table, nil
	}
	return Lines, nil
}

// mostly reports whether at least half of the lines match.
func (s sample) mostly(match func([]byte) bool) bool {
	n := 0
	for _, line := range s.lines {
		if match(line) {
			n++
		}
	}
	return 2*n >= len(s.lines)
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

func isJSON(line []byte) bool { return hasPrefix(line, `{"`) }

// startsWithNumberColumn reports whether line starts with something like a
// number or a time, and goes on after a space.
func startsWithNumberColumn(line []byte) bool {
	first, rest := cutWord(line)
	return len(rest) > 0 && isDigit(first[0]) && len(bytes.Trim(first, "0123456789.:/+-TZ")) == 0
}

func isNumber(text []byte) bool {
	return len(text) > 0 && !slices.ContainsFunc(text, func(c byte) bool { return !isDigit(c) })
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// cutWord splits trimmed text at its first run of spaces and tabs.
func cutWord(text []byte) (word, rest []byte) {
	for i, c := range text {
		if c == ' ' || c == '\t' {
			return text[:i], bytes.TrimSpace(text[i:])
		}
	}
	return text, nil
}
