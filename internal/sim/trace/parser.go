package trace

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// The reasons for which lines of several formats are skipped.
const (
	reasonTitle    = "a title above the data"
	reasonComment  = "a comment"
	reasonCut      = "its end cut off"
	reasonEmptyKey = "an empty key"
	reasonNoKey    = "no field for the key"
	reasonNoMethod = "no field for the method"
	reasonNotGet   = "a request other than GET or HEAD"
	reasonWrite    = "a request that is no read"
	reasonStray    = "text in another format"
	reasonNUL      = "NUL bytes"
	reasonLong     = "over 1 MiB of text"
)

// A file is refused if it has more than fewStrays stray lines, and they are more
// than one line in linesPerStray. What is left of it would not be the log.
const (
	fewStrays     = 5
	linesPerStray = 10
)

// A parser turns the lines of one file after another into accesses.
type parser struct {
	opts    Options
	limit   int // of accesses
	builder builder
	reading Reading

	key       []byte         // room to join a key of several fields
	fieldList string         // the end of an error that asks for a field
	messages  map[string]int // the accesses that were logged with each message

	// Of the current file:
	file       string // its name, if there are several
	lines      *lineScanner
	strays     int
	firstStray string // the line's number and text
}

// parse reads one file.
func (p *parser) parse(r io.Reader) error {
	r, holed, err := decode(r)
	if err != nil {
		return err
	}
	head, r, err := peek(r, sampleBytes)
	if err != nil {
		return readError(err)
	}
	s, err := newSample(head)
	if err != nil {
		return err
	}
	format, err := p.formatOf(s)
	if err != nil {
		return err
	}
	p.reading.Format = format
	p.lines, p.strays = newLineScanner(r), 0
	p.lines.tolerant = format.isLog()
	if holed {
		p.note("The NUL bytes at the start of a file were skipped.")
	}

	switch format {
	case Table:
		return p.parseTable(s)
	case ARC:
		p.describeKey("each block of a range")
		return p.parseLines(s.start(isARC), p.parseARC)
	case AccessLog:
		return p.parseAccessLog(s)
	case W3C:
		return p.parseLog((&w3cLog{parser: p}).parseLine)
	case JSON:
		return p.parseRecords(s, new(jsonScanner).scan)
	case Logfmt:
		return p.parseRecords(s, scanLogfmt)
	default:
		return p.parseKeys(s)
	}
}

// formatOf returns the format of the file that starts with s.
func (p *parser) formatOf(s sample) (Format, error) {
	earlier := p.reading.Format
	if p.opts.Format != "" {
		return p.opts.Format, nil
	}
	format, err := s.format(p.opts)
	switch {
	case p.builder.accesses == 0 || format == earlier:
		return format, err
	case earlier.isLog() && !format.isLog():
		return earlier, nil // it may have little but stray lines
	case err != nil:
		return "", err
	}
	return "", fmt.Errorf("its format is %s, and that of the files before it is %s; replay them apart, or give -format", format, earlier)
}

// parseKeys reads a key from each line.
func (p *parser) parseKeys(s sample) error {
	if p.opts.Format != "" {
		p.describeKey("each line")
		return p.parseLines(0, p.add)
	}
	if p.opts.Method != NoMethod && s.mostly(isRequest) {
		p.describeKey("the target of each read")
		return p.parseLines(s.start(isRequest), func(line []byte) error { return p.addFields(row{line}, nil) })
	}
	p.describeKey("each line")
	top := max(0, slices.IndexFunc(s.lines, func(line []byte) bool { return !hasPrefix(line, "# ") }))
	if len(s.lines) > top+1 && isHeading(s.lines[top], s.lines[top+1]) {
		return p.parseLines(s.numbers[top], func(line []byte) error {
			if bytes.Equal(line, s.lines[top]) {
				p.skip("the column's name")
				return nil
			}
			return p.add(line)
		})
	}
	return p.parseLines(max(s.numbers[top], s.startOfNumbers()), p.add)
}

// parseLines gives parse each line, from line number start on, that is not blank.
func (p *parser) parseLines(start int, parse func(line []byte) error) error {
	for p.lines.scanFilled() {
		if p.lines.number < start {
			p.skip(reasonTitle)
		} else if err := parse(p.lines.text); err != nil {
			return errorAt(p.lines.number, "%w", err)
		}
	}
	return p.lines.err
}

// parseLog is parseLines for a format that may have stray lines.
func (p *parser) parseLog(parse func(line []byte) error) error {
	lines := 0
	err := p.parseLines(0, func(line []byte) error {
		lines++
		if p.lines.flaw != "" {
			p.stray(p.lines.flaw)
			return nil
		}
		return parse(line)
	})
	if err == nil && p.strays > fewStrays && p.strays > lines/linesPerStray {
		return fmt.Errorf("%d of its %d lines are not in the format %s, and the first is %s; filter them out, or give another -format",
			p.strays, lines, p.reading.Format, p.firstStray)
	}
	return err
}

// stray skips the current line, which is not in the log's format.
func (p *parser) stray(reason string) {
	if p.lines.unended && reason == reasonStray {
		reason = reasonCut
	}
	p.skip(reason)
	if p.strays == 0 {
		p.firstStray = fmt.Sprintf("line %d, %.60q", p.lines.number, p.lines.text)
	}
	p.strays++
}

// describeKey says what is taken as the key, unless there has been an access.
func (p *parser) describeKey(description string) {
	if p.builder.accesses == 0 {
		p.reading.Key = description
	}
}

// add records an access to key.
func (p *parser) add(key []byte) error {
	switch p.builder.accesses {
	case 0:
		p.reading.FirstKey, p.reading.FirstLine = string(key), p.lines.number
	case p.limit:
		return fmt.Errorf("there are more than %d accesses; use a part of the log", p.limit)
	}
	p.builder.add(xxhash.Sum64(key))
	return nil
}

// addSized is add with the text of the size field, if one was asked for.
func (p *parser) addSized(key, size []byte) error {
	if p.opts.Bytes != "" {
		n, err := parseSize(size)
		if err != nil {
			return err
		}
		p.builder.addSize(n)
	}
	return p.add(key)
}

// addFields is addSized for a key made of fields. A field that holds a whole
// request, as in GET /a HTTP/1.1, stands for its target, and may be a write.
func (p *parser) addFields(fields row, size []byte) error {
	if fields.filled() == 0 {
		p.skip(reasonEmptyKey)
		return nil
	}
	p.key = p.key[:0]
	for i, field := range fields {
		if p.opts.Method != NoMethod && isRequest(field) {
			if verbOf(field) != readVerb {
				p.skip(reasonWrite)
				return nil
			}
			_, field = splitRequest(field)
		}
		if isRounded(field) {
			return fmt.Errorf("the key %s is a number that a spreadsheet has rounded; export the column as text", field)
		}
		if i > 0 {
			p.key = append(p.key, '\x1f') // the unit separator keeps a,bc apart from ab,c
		}
		p.key = append(p.key, field...)
	}
	return p.addSized(p.key, size)
}

// incomplete returns err, which says that the current line lacks a part, unless
// the text ends within that line, as the copy of a live log may. It is then skipped.
func (p *parser) incomplete(err error) error {
	if !p.lines.unended {
		return err
	}
	p.skip(reasonCut)
	return nil
}

// skip records that the current line gave no access.
func (p *parser) skip(reason string) {
	i := slices.IndexFunc(p.reading.Skipped, func(s Skip) bool { return s.Reason == reason })
	if i < 0 {
		i = len(p.reading.Skipped)
		p.reading.Skipped = append(p.reading.Skipped, Skip{Reason: reason, FirstLine: p.lines.number, File: p.file})
	}
	p.reading.Skipped[i].Lines++
}

// note adds a sentence to the reading, once.
func (p *parser) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(p.reading.Notes, note) {
		p.reading.Notes = append(p.reading.Notes, note)
	}
}
