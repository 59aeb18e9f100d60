package rules_test

import (
	"fmt"
	"net/http"
	"time"

	"github.com/kgen/kgen/httpcache/internal/rules"
)

func Example() {
	now := time.Now()
	request := rules.ReadRequest(&http.Request{}, false)
	response := rules.Response{Status: http.StatusOK, Requested: now, Received: now}
	terms, refusal := rules.Storable(&request, &response, http.Header{"Cache-Control": {"max-age=60"}, "Age": {"15"}})
	fmt.Println(refusal == rules.NotRefused, terms.Left(now), terms.Use(&request, now.Add(time.Minute)) == rules.Validate)
	// Output: true 45s true
}
