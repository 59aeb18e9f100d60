package diag

import (
	"fmt"
	"strings"
)

// Suggest returns the remedy for a misspelt word: a question that names the
// closest choice, or otherwise if none is close.
func Suggest(word string, choices []string, otherwise string) string {
	if choice, ok := Closest(word, choices); ok {
		return fmt.Sprintf("did you mean %q?", choice)
	}
	return otherwise
}

// Closest returns the first of the choices that are nearest to word, if that is
// near enough for word to be a slip of the hand. Letter case does not count.
func Closest(word string, choices []string) (closest string, ok bool) {
	limit := min(2, (len(word)+1)/3)
	for _, choice := range choices {
		if len(word) > len(choice)+limit || len(choice) > len(word)+limit {
			continue
		}
		if d := distance(strings.ToLower(word), strings.ToLower(choice)); d <= limit {
			closest, ok, limit = choice, true, d-1
		}
	}
	return closest, ok
}

// distance counts the insertions, deletions, replacements and swaps of
// neighbours that turn a into b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			switch {
			case i == 0 || j == 0:
				d[i][j] = i + j
			case a[i-1] == b[j-1]:
				d[i][j] = d[i-1][j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-2][j-2])
			default:
				d[i][j] = 1 + min(d[i-1][j], d[i][j-1], d[i-1][j-1])
			}
		}
	}
	return d[len(a)][len(b)]
}
