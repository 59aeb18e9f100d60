package rediscache

import (
	"context"
	"fmt"

	"github.com/redis/rueidis"
)

// checkHealth fails if any primary would refuse a write. It sends each a SET XX
// of a key that never exists, which a server checks like any other.
func (s *store[K, V]) checkHealth(ctx context.Context) error {
	if err := s.ready(ctx); err != nil {
		return err
	}
	primaries, err := s.client.primaries(ctx, s.cfg.Prefix)
	if err == nil {
		cmds := make([]rueidis.Completed, len(primaries))
		for i, p := range primaries {
			cmds[i] = s.client.B().Set().Key(unusedName(s.cfg.Prefix, p.slot)).Value("").Xx().Build()
		}
		var replies []rueidis.RedisResult
		replies, err = s.client.repeatable(ctx, cmds...)
		for i := 0; i < len(replies) && err == nil; i++ {
			err = replyError(replies[i])
		}
	}
	if err != nil {
		return fmt.Errorf("rediscache: trying a write under %q: %w", s.cfg.Prefix, s.failure(err))
	}
	return nil
}
