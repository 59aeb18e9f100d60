package hint_test

import (
	"context"
	"fmt"
	"io"

	"github.com/kgen/kgen/internal/backend/hint"
)

func ExampleReport() {
	report := &hint.Report{Context: context.Background()}
	ctx, cancel := context.WithCancel(report)
	defer cancel()
	hint.Tell(ctx, hint.Near)
	fmt.Println(report.Facts() == hint.Near)
	// Output: true
}

func ExampleMarkLoader() {
	err := hint.MarkLoader(io.EOF)
	fmt.Println(err, hint.FromLoader(err), hint.FromLoader(hint.Unmark(err)))
	// Output: EOF true false
}
