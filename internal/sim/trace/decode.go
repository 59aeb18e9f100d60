package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// packings names, by their first bytes, the containers that decode does not open.
var packings = map[string]string{
	"\x28\xb5\x2f\xfd": "a zstd file; pipe it through zstd -dc",
	"\xfd7zXZ":         "an xz file; pipe it through xz -dc",
	"BZh91AY&SY":       "a bzip2 file; pipe it through bzip2 -dc",
	"PK\x03\x04":       "a zip archive or a workbook; extract the log, or save it as CSV",
	"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
}

// decode returns the text in r, without gzip, and in UTF-8 if a byte order mark
// names its encoding. It reports whether it has dropped a hole: the NUL bytes that
// start a log which was truncated while its writer kept its place.
func decode(r io.Reader) (text io.Reader, holed bool, err error) {
	head, r, err := peek(r, 16)
	if err != nil {
		return nil, false, err
	}
	if hasPrefix(head, "\x1f\x8b") {
		r, err = gzip.NewReader(r)
		if err == nil {
			head, r, err = peek(r, 16)
		}
		if err != nil {
			return nil, false, readError(err)
		}
	}
	for magic, what := range packings {
		if hasPrefix(head, magic) {
			return nil, false, errors.New("this is " + what)
		}
	}
	switch {
	case hasPrefix(head, "\x00\x00\x00\x00"):
		r, err = skipHole(r)
		return r, true, readError(err)
	case hasPrefix(head, "\xff\xfe\x00\x00"), hasPrefix(head, "\x00\x00\xfe\xff"):
		r = utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(r)
	case hasPrefix(head, "\xff\xfe"), hasPrefix(head, "\xfe\xff"):
		r = unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM).NewDecoder().Reader(r)
	}
	return r, false, nil
}

// skipHole returns what follows the NUL bytes at the start of r.
func skipHole(r io.Reader) (io.Reader, error) {
	for {
		head, err := io.ReadAll(io.LimitReader(r, 64<<10))
		if text := bytes.TrimLeft(head, "\x00"); len(text) > 0 || len(head) == 0 || err != nil {
			return io.MultiReader(bytes.NewReader(text), r), err
		}
	}
}

func hasPrefix(data []byte, prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }

// peek returns the first n bytes of r, or all if there are fewer, and a reader
// that starts with them.
func peek(r io.Reader, n int64) ([]byte, io.Reader, error) {
	head, err := io.ReadAll(io.LimitReader(r, n))
	return head, io.MultiReader(bytes.NewReader(head), r), err
}

// readError explains the errors of a damaged gzip stream.
func readError(err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the gzip data is cut short")
	}
	return err
}

// maxLine is the most bytes in a line, or in a row that spans lines.
const maxLine = 1 << 20

// A lineScanner reads lines that end in LF, CRLF or CR.
type lineScanner struct {
	scanner *bufio.Scanner
	text    []byte // the current line, valid until the next scan
	number  int    // of the current line, from 1
	unended bool   // the current line is the last, and has no line ending
	err     error  // what stopped the scan, if not the end of the input

	// A tolerant scanner goes on after a line that is too long or holds NUL bytes,
	// and gives that as the line's flaw. It ignores NUL bytes before a line, and
	// the colours of a terminal.
	tolerant bool
	flaw     string
}

func newLineScanner(r io.Reader) *lineScanner {
	s := &lineScanner{scanner: bufio.NewScanner(r)}
	s.scanner.Buffer(make([]byte, 64<<10), maxLine)
	s.scanner.Split(s.split)
	return s
}

func (s *lineScanner) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if !s.tolerant {
		return s.cutLine(data, atEOF)
	}
	text := bytes.TrimLeft(data, "\x00")
	advance, line, err = s.cutLine(text, atEOF)
	if line == nil && len(text) >= maxLine {
		s.flaw, advance = reasonLong, len(text)-1 // a byte is left to stand for the line
	}
	return len(data) - len(text) + advance, line, err
}

func (s *lineScanner) cutLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i := skipText(data); i < len(data); i++ {
		switch data[i] {
		case 0:
			if !s.tolerant {
				return 0, nil, errors.New("a NUL byte: this is binary data, or UTF-16 without a byte order mark; save it as UTF-8 text")
			}
			s.flaw = reasonNUL
		case '\n':
			return i + 1, data[:i], nil
		case '\r':
			if i+1 == len(data) && !atEOF {
				return 0, nil, nil // an LF may follow
			}
			if hasPrefix(data[i:], "\r\n") {
				return i + 2, data[:i], nil
			}
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		s.unended = true
		return len(data), bytes.TrimSuffix(data, []byte("\x1a")), nil // DOS ends a file with Ctrl-Z
	}
	return 0, nil, nil
}

// skipText returns the length of the eight-byte words that start data and have
// no byte as low as a CR.
func skipText(data []byte) (n int) {
	const ones = 0x0101010101010101
	for ; n+8 <= len(data); n += 8 {
		if w := binary.LittleEndian.Uint64(data[n:]); (w-('\r'+1)*ones)&^w&(0x80*ones) != 0 {
			break
		}
	}
	return n
}

// scan moves to the next line, and reports whether there is one.
func (s *lineScanner) scan() bool {
	if s.err != nil {
		return false
	}
	s.number++
	s.flaw = ""
	ok := s.scanner.Scan()
	// After a failed read, the scanner hands out the broken last line as well.
	if err := s.scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
		s.err = errorAt(s.number, "the line is longer than %d bytes", maxLine)
	} else if err != nil {
		s.err = errorAt(s.number, "%w", readError(err))
	}
	// Files that were joined have a byte order mark at each joint.
	s.text = bytes.TrimPrefix(s.scanner.Bytes(), []byte("\ufeff"))
	if s.tolerant && bytes.IndexByte(s.text, '\x1b') >= 0 {
		s.text = colour.ReplaceAll(s.text, nil)
	}
	return ok && s.err == nil
}

var colour = regexp.MustCompile(`\x1b\[[0-9;]*m`)

// scanFilled moves to the next line that is not blank, and trims it.
func (s *lineScanner) scanFilled() bool {
	for s.scan() {
		s.text = bytes.TrimSpace(s.text)
		if len(s.text) > 0 || s.flaw != "" {
			return true
		}
	}
	return false
}

func errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}
