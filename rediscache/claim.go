package rediscache

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
)

// A claim is an open store's hold on a prefix of one database, and on its near cache.
type claim struct {
	database, prefix string
	near             any // a kgen.Cache of whatever types, or nil
}

// claims holds those of this process. Redis knows nothing of prefixes, so
// overlaps with other processes go unseen.
var claims = struct {
	sync.Mutex
	open map[*claim]struct{}
}{open: map[*claim]struct{}{}}

// register refuses a store that would clear an open one, be cleared by it, or answer
// with its values. Stores with the same prefix are meant to share their entries.
func (c *claim) register() error {
	claims.Lock()
	defer claims.Unlock()
	for other := range claims.open {
		if c.near != nil && reflect.ValueOf(c.near).Comparable() && c.near == other.near {
			return errors.New("rediscache: the near cache belongs to another open store; give each its own")
		}
		if other.database == c.database && other.prefix != c.prefix &&
			(strings.HasPrefix(c.prefix, other.prefix) || strings.HasPrefix(other.prefix, c.prefix)) {
			return fmt.Errorf("rediscache: Config.Prefix is %q and that of an open store is %q; neither may begin with the other",
				c.prefix, other.prefix)
		}
	}
	claims.open[c] = struct{}{}
	return nil
}

func (c *claim) release() {
	claims.Lock()
	defer claims.Unlock()
	delete(claims.open, c)
}
