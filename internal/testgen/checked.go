package testgen

import (
	"context"
	"runtime"
	"strings"

	"github.com/kgen/kgen/internal/test/testmod"
)

// CheckingFlags returns the build flags for the given tags, the runtime's checks
// of its own structure and, if this machine has one, the race detector.
func CheckingFlags(ctx context.Context, m testmod.Module, tags ...string) ([]string, error) {
	flags := []string{"-tags=" + strings.Join(append([]string{"kgeninvariants"}, tags...), ",")}
	cgo, err := m.Run(ctx, nil, "go", "env", "CGO_ENABLED")
	// The race detector needs a C compiler everywhere but on macOS.
	if cgo == "1\n" || runtime.GOOS == "darwin" {
		flags = append(flags, "-race")
	}
	return flags, err
}
