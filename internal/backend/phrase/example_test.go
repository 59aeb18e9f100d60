package phrase_test

import (
	"errors"
	"fmt"

	"github.com/kgen/kgen/internal/backend/phrase"
)

func Example() {
	err := fmt.Errorf("reading: %w", &phrase.Error{Phrase: "unreadable entry", Err: errors.New(`"ada" is damaged`)})
	if safe, ok := errors.AsType[*phrase.Error](err); ok {
		fmt.Println(err)
		fmt.Println(safe.Phrase)
	}
	// Output:
	// reading: "ada" is damaged
	// unreadable entry
}
