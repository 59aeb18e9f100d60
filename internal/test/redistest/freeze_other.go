//go:build !unix

package redistest

// Freeze skips the test, since only Unix can stop a process.
func (s *Server) Freeze() (thaw func()) {
	s.tb.Skip("freezing a server needs SIGSTOP")
	return nil
}
