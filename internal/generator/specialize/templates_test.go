package specialize_test

import (
	"fmt"
	"log"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/kgen/kgen/internal/generator/specialize"
)

func Example() {
	templates, err := specialize.Parse(fstest.MapFS{
		"policy_admissionlfu.go": {Data: []byte("package templates; type admissionLFUPolicy struct{}")},
		"policy_custom.go":       {Data: []byte("package templates; type customPolicy struct{}")},
		"policy_lru_test.go":     {},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(templates.Policies(), specialize.PublicNames("users"))
	// Output: [admissionlfu] [users newUsers newUsersWithDefaults]
}

func TestPolicyFileMustDeclareItsType(t *testing.T) {
	_, err := specialize.Parse(fstest.MapFS{"policy_arc.go": {Data: []byte("package templates; type lruPolicy struct{}")}})
	if err == nil || !strings.Contains(err.Error(), "policy_arc.go does not declare arcPolicy") {
		t.Errorf("got %v", err)
	}
}
