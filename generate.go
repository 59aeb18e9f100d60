package kgen

// Without the simulator, the command imports no generated code, so broken output
// never stands in the way of its own repair.

//go:generate go run -tags nosim ./cmd/kgen ./...
//go:generate go run ./internal/generator/derive generated/generic/cache_gen.go
