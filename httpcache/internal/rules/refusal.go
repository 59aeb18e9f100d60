package rules

// Refusal is why a response is not stored.
type Refusal uint8

// The refusals. Those up to Stale follow from the header, and the rest show later.
const (
	NotRefused Refusal = iota
	NoStore
	Private
	SetsCookie
	RequestCookie
	RequestAuthorization
	VariesByAll
	Status
	Stream
	OuterCookie
	Stale
	Nonce
	TooLarge
	Incomplete
	Empty
	Policy
	Invalidated
	KeepsStored
	Declined

	Refusals // their number
)

var refusalNames = [Refusals]string{
	NoStore: "no-store", Private: "private", SetsCookie: "set-cookie", RequestCookie: "cookie",
	RequestAuthorization: "authorization", VariesByAll: "vary", Status: "status", Stream: "stream",
	OuterCookie: "csrf", Stale: "no-lifetime", Nonce: "nonce", TooLarge: "too-large", Incomplete: "incomplete",
	Empty: "empty", Policy: "policy", Invalidated: "invalidated", KeepsStored: "error", Declined: "declined",
}

// String returns the word that statistics and Cache-Status use, or "" for NotRefused.
func (r Refusal) String() string { return refusalNames[r] }
