package doctest_test

import (
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/statmetric"
	"github.com/kgen/kgen/templates"
)

func TestReferenceNamesEverything(t *testing.T) {
	names := map[string][]string{} // by page
	add := func(page, name string) { names[page] = append(names[page], name) }
	for field := range reflect.TypeFor[kgen.Config]().Fields() {
		if strings.HasPrefix(field.Name, "Admission") {
			add("policies.md", field.Name)
		} else {
			add("cache.md", field.Name)
		}
	}
	for method := range reflect.TypeFor[*templates.Cache]().Methods() {
		add("cache.md", method.Name)
	}
	for field := range reflect.TypeFor[kgen.Stats]().Fields() {
		add("observability.md", field.Name)
	}
	for _, metric := range statmetric.All {
		add("observability.md", metric.Name)
	}

	for page, names := range names {
		text, err := os.ReadFile("../../../docs/" + page)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range names {
			if !strings.Contains(string(text), "`"+name+"`") {
				t.Errorf("docs/%s does not name `%s`", page, name)
			}
		}
	}
}
