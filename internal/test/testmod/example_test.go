package testmod_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/kgen/kgen/internal/test/testmod"
)

func Example() {
	dir, err := os.MkdirTemp("", "")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	m, err := testmod.New(dir, "example.com/app")
	if err != nil {
		log.Fatal(err)
	}
	out, err := m.Run(context.Background(), nil, "go", "list", "-f={{.Name}} {{.Module.Version}}", testmod.Root)
	fmt.Print(out, err)
	// Output:
	// kgen v0.0.0
	// <nil>
}
