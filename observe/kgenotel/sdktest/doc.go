// Package sdktest tests package kgenotel with the OpenTelemetry SDK. It is a module
// of its own so that kgen does not choose the SDK's version for its users.
package sdktest
