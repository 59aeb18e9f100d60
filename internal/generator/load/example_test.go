package load_test

import (
	"fmt"
	"go/token"
	"go/types"
	"log"

	"github.com/kgen/kgen/internal/generator/load"
	"github.com/kgen/kgen/internal/generator/source"
)

func Example() {
	cfg := source.Config{Fset: token.NewFileSet()}
	dirs, _, err := source.Find(cfg, []string{"../testdata/app"})
	if err != nil {
		log.Fatal(err)
	}
	importer, err := load.NewImporter(cfg, source.Build{}, dirs, nil)
	if err != nil {
		log.Fatal(err)
	}
	file := dirs[0].Files[0]
	cache, _ := importer.Check(dirs[0], "app", false).Resolve(file, file.Directives[0])
	fmt.Println(cache.Value.Type, cache.Value.Spell((*types.Package).Name))
	// Output: *net/url.URL *url.URL
}
