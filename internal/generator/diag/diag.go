// Package diag reports mistakes in a user's source, each with its position, its
// cause and its remedy.
package diag

import (
	"cmp"
	"fmt"
	"go/token"
	"slices"
	"strings"
)

// Error is one mistake. Its message reads "what is wrong; what to do".
type Error struct {
	Pos     token.Position
	Message string
}

// Error returns the message, after the position if there is one.
func (e Error) Error() string {
	if e.Pos.Filename == "" {
		return e.Message
	}
	return e.Pos.String() + ": " + e.Message
}

// List collects mistakes, so that all are reported together.
type List []Error

// Addf adds a mistake at pos.
func (l *List) Addf(pos token.Position, format string, args ...any) {
	*l = append(*l, Error{pos, fmt.Sprintf(format, args...)})
}

// Replacef gives the mistakes at pos another message.
func (l List) Replacef(pos token.Position, format string, args ...any) {
	for i := range l {
		if l[i].Pos == pos {
			l[i].Message = fmt.Sprintf(format, args...)
		}
	}
}

// Err returns the list in source order, or nil if it is empty.
func (l List) Err() error {
	if len(l) == 0 {
		return nil
	}
	slices.SortStableFunc(l, func(a, b Error) int {
		return cmp.Or(
			cmp.Compare(a.Pos.Filename, b.Pos.Filename),
			cmp.Compare(a.Pos.Line, b.Pos.Line),
			cmp.Compare(a.Pos.Column, b.Pos.Column),
		)
	})
	return slices.Compact(l)
}

// Error returns one line for each mistake.
func (l List) Error() string {
	lines := make([]string, len(l))
	for i, e := range l {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Shift returns the position n bytes further along the line.
func Shift(pos token.Position, n int) token.Position {
	pos.Offset += n
	pos.Column += n
	return pos
}
