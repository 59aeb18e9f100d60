package redistest_test

import (
	"testing"

	"github.com/kgen/kgen/internal/test/redistest"
)

func ExampleStart() {
	var t *testing.T // that of a test function

	server := redistest.Start(t, "--maxmemory", "10mb")
	server.Do("SET", "greeting", "hello")
	t.Log(server.URL(), "holds", server.Text("GET", "greeting"))
}
