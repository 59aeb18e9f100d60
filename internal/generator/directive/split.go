package directive

import (
	"regexp"
	"strings"
)

// A span is a piece of a directive, with its offset in the comment.
type span struct {
	text   string
	offset int
}

type option struct{ name, value span }

// quoted is the pattern of a string literal, which a type may hold as a field's tag.
const quoted = "`[^`]*`" + `|"(?:[^"\\]|\\.)*"`

// landmark matches all that decides where an option starts and ends. No Go type
// has an = outside its strings, so types may hold spaces without any quoting.
var landmark = regexp.MustCompile(quoted + `|[ \t]//|[ \t]([\pL\d_-]+)[ \t]*=|[(\[{}\])]`)

// split cuts comment[start:] into what precedes the first option, and the
// options. A further // starts a remark. Unclosed reports a bracket left open.
func split(comment string, start int) (head span, options []option, unclosed bool) {
	depth, end := 0, len(comment)
	var starts [][]int
	for _, m := range landmark.FindAllStringSubmatchIndex(comment, -1) {
		text := comment[m[0]:m[1]]
		if text[1:] == "//" {
			end = m[0]
			break
		}
		switch {
		case m[2] >= 0 && depth <= 0:
			starts, depth = append(starts, m), 0
		case strings.Contains("([{", text):
			depth++
		case strings.Contains(")]}", text):
			depth--
		}
	}

	options = make([]option, len(starts))
	for i := len(starts) - 1; i >= 0; i-- {
		m := starts[i]
		options[i] = option{span{comment[m[2]:m[3]], m[2]}, trim(comment[m[1]:end], m[1])}
		end = m[0]
	}
	return trim(comment[start:end], start), options, depth > 0
}

// trim returns the span of the text at offset, less the blanks around it.
func trim(text string, offset int) span {
	rest := strings.TrimLeft(text, " \t")
	return span{strings.TrimRight(rest, " \t"), offset + len(text) - len(rest)}
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }
