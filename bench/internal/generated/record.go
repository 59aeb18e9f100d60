package generated

import "time"

// A RecordKey is the struct key of the service rows.
type RecordKey struct {
	Tenant uint32
	Name   string
}

// A Record is the struct value of the service rows.
type Record struct {
	ID, Version int64
	Name, Email string
	Updated     time.Time
	Tags        []string
}
