package doctest

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"
)

// A sample is a fenced block of a page.
type sample struct {
	page     string
	line     int    // of its first line of code
	language string // in lower case
	// name is the anchor of the heading above it, with -2 for the second in its
	// language under that heading, and so on.
	name string
	file string // that the text above it calls it, if any
	code string
}

func (s sample) String() string { return fmt.Sprintf("%s:%d", s.page, s.line) }

var (
	fence   = regexp.MustCompile("^\\s*(```+|~~~+)\\s*(\\w*)")
	heading = regexp.MustCompile(`^#+ (.*)`)
	caption = regexp.MustCompile("`((?:\\w+/)*\\w+\\.go)`:\\s*$")
)

// samplesOf returns the fenced blocks of a page.
func samplesOf(page, text string) (samples []sample) {
	var (
		section, opened, file string
		count                 = map[[2]string]int{}
	)
	for i, line := range strings.Split(text, "\n") {
		switch f, h := fence.FindStringSubmatch(line), heading.FindStringSubmatch(line); {
		case f != nil && opened == "":
			s := sample{page: page, line: i + 2, language: strings.ToLower(f[2]), name: section, file: file}
			if s.language == "golang" {
				s.language = "go"
			}
			kind := [2]string{section, s.language}
			count[kind]++
			if count[kind] > 1 {
				s.name = fmt.Sprint(section, "-", count[kind])
			}
			samples = append(samples, s)
			opened, file = f[1], ""
		case f != nil && strings.HasPrefix(f[1], opened) && f[2] == "":
			opened = ""
		case opened != "":
			samples[len(samples)-1].code += line + "\n"
		case h != nil:
			section, file = anchor(h[1]), ""
		case strings.TrimSpace(line) != "":
			file = fileNamedBy(line)
		}
	}
	return samples
}

// fileNamedBy returns main.go for a line that ends in "`main.go`:".
func fileNamedBy(line string) string {
	if match := caption.FindStringSubmatch(line); match != nil {
		return match[1]
	}
	return ""
}

func anchor(heading string) string {
	words := strings.FieldsFunc(heading, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return strings.ToLower(strings.Join(words, "-"))
}
