package observe

import (
	"context"

	"github.com/kgen/kgen"
	"github.com/kgen/kgen/internal/backend/hint"
)

// watchedBulk watches a store that has bulk calls. On any other, kgen makes them
// of single calls, which are watched as that.
type watchedBulk[K, V any] struct {
	*watched[K, V]
	bulk kgen.BulkStore[K, V]
}

func (s watchedBulk[K, V]) SetMany(ctx context.Context, entries []kgen.Entry[K, V]) error {
	keys := make([]K, len(entries))
	for i, e := range entries {
		keys[i] = e.Key
	}
	return s.watch(ctx, SetMany, keys, func(ctx context.Context) (Outcome, error) { return OK, s.bulk.SetMany(ctx, entries) })
}

func (s watchedBulk[K, V]) GetOrLoadMany(
	ctx context.Context, keys []K, load func(context.Context, []K) ([]kgen.Entry[K, V], error),
) (entries []kgen.Entry[K, V], err error) {
	watchedLoad := func(ctx context.Context, keys []K) (entries []kgen.Entry[K, V], err error) {
		err = s.watch(ctx, Load, keys, func(ctx context.Context) (Outcome, error) {
			entries, err = load(ctx, keys)
			return OK, hint.MarkLoader(err)
		})
		return entries, err
	}
	err = s.watch(ctx, GetOrLoadMany, keys, func(ctx context.Context) (Outcome, error) {
		entries, err = s.bulk.GetOrLoadMany(ctx, keys, watchedLoad)
		return OK, err
	})
	return entries, hint.Unmark(err)
}
