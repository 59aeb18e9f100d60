package observe

import (
	"cmp"
	"context"
	"log/slog"

	"github.com/kgen/kgen"
)

// Log returns middleware that logs each call when it ends: at level Error if it
// failed, at Warn if [kgen.Fallback] bypassed the back end, and otherwise at Debug.
// A nil logger is [slog.Default].
func Log[K, V any](logger *slog.Logger, cfg Config) kgen.Middleware[K, V] {
	return Watch[K, V](logObserver{logger: logger}, cfg)
}

// endOnly is the Begin of an observer that needs none.
type endOnly struct{}

func (endOnly) Begin(ctx context.Context, _ Call) context.Context { return ctx }

type logObserver struct {
	endOnly
	logger *slog.Logger
}

func (o logObserver) End(ctx context.Context, call Call, result Result) {
	logger, level := cmp.Or(o.logger, slog.Default()), slog.LevelDebug
	switch result.Outcome {
	case Failed:
		level = slog.LevelError
	case Bypassed:
		level = slog.LevelWarn
	default:
	}
	if !logger.Enabled(ctx, level) {
		return
	}

	attrs := make([]slog.Attr, 0, 8)
	if call.Cache != "" {
		attrs = append(attrs, slog.String("cache", call.Cache))
	}
	attrs = append(attrs,
		slog.String("op", call.Op.String()),
		slog.String("outcome", string(result.Outcome)),
		slog.Duration("duration", result.Duration))
	if call.KeyCount > 1 {
		attrs = append(attrs, slog.Int("key_count", call.KeyCount))
	}
	if call.Keys != nil {
		attrs = append(attrs, slog.Any("keys", call.Keys))
	}
	if result.ErrorType != "" {
		attrs = append(attrs, slog.String("error_type", result.ErrorType), slog.String("error", result.ErrorText))
	}
	logger.LogAttrs(ctx, level, "cache call", attrs...)
}
