//go:build unix

package redistest

import "syscall"

// Freeze stops the server's process, and leaves its connections open. It returns
// the function that lets it go on.
func (s *Server) Freeze() (thaw func()) {
	s.tb.Helper()
	signal := func(sig syscall.Signal) {
		if err := s.process.Signal(sig); err != nil {
			s.tb.Fatal(err)
		}
	}
	signal(syscall.SIGSTOP)
	// The signal takes effect a little later.
	var status syscall.WaitStatus
	if _, err := syscall.Wait4(s.process.Pid, &status, syscall.WUNTRACED, nil); err != nil {
		s.tb.Fatal(err)
	}
	return func() { signal(syscall.SIGCONT) }
}
