package doctest

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A sample is a block of Go in a page.
type sample struct {
	page string
	line int // of its first line of code
	// name is the anchor of the heading above it, with -2 for the second under
	// that heading, and so on.
	name string
	code string
}

func (s sample) String() string { return fmt.Sprintf("%s:%d", s.page, s.line) }

var (
	fence   = regexp.MustCompile("^\\s*(```+|~~~+)\\s*(\\w*)")
	heading = regexp.MustCompile(`^#+ (.*)`)
)

// samplesOf returns the blocks of a page that are fenced as Go.
func samplesOf(page, text string) (samples []sample) {
	var (
		section, opened string
		isGo            bool
		count           = map[string]int{}
	)
	for i, line := range strings.Split(text, "\n") {
		switch f, h := fence.FindStringSubmatch(line), heading.FindStringSubmatch(line); {
		case f != nil && opened == "":
			opened, isGo = f[1], strings.EqualFold(f[2], "go") || strings.EqualFold(f[2], "golang")
			if isGo {
				name := section
				count[section]++
				if count[section] > 1 {
					name = fmt.Sprint(section, "-", count[section])
				}
				samples = append(samples, sample{page: page, line: i + 2, name: name})
			}
		case f != nil && strings.HasPrefix(f[1], opened) && f[2] == "":
			opened, isGo = "", false
		case isGo:
			samples[len(samples)-1].code += line + "\n"
		case h != nil && opened == "":
			section = anchor(h[1])
		}
	}
	return samples
}

func anchor(heading string) string {
	words := strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.ToLower(strings.Join(words, "-"))
}
