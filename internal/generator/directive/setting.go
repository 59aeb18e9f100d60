package directive

import (
	"reflect"
	"slices"
	"strings"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/generator/diag"
)

// synonyms holds what other caches call the fields of kgen.Config.
var synonyms = map[string][]string{
	"MaxSize":         {"size", "cap", "capacity", "max", "limit", "entries", "maxentries", "maxitems"},
	"MaxCost":         {"cost", "weight", "maxweight", "bytes", "maxbytes", "memory"},
	"DefaultTTL":      {"ttl", "expire", "expires", "expiry", "expiration", "timeout", "maxage"},
	"ShardCount":      {"shard", "shards"},
	"StatsEnabled":    {"stats", "metrics"},
	"RefreshAfter":    {"refresh"},
	"CleanupInterval": {"cleanup"},
}

// configField returns the field of kgen.Config that an option's name stands for, if any.
func configField(option string) (string, bool) {
	option = strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(option))
	var names []string
	for field := range reflect.TypeFor[kgen.Config]().Fields() {
		if slices.Contains(synonyms[field.Name], option) {
			return field.Name, true
		}
		names = append(names, field.Name)
	}
	return diag.Closest(option, names)
}
