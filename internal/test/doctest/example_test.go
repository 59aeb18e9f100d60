package doctest

import "fmt"

func Example() {
	for _, s := range samplesOf("page.md", "# Two words\n\n```go\nx++\n```\n\n~~~go\ny++\n~~~\n") {
		fmt.Printf("%v %s %q\n", s, s.name, s.code)
	}
	// Output:
	// page.md:4 two-words "x++\n"
	// page.md:8 two-words-2 "y++\n"
}
