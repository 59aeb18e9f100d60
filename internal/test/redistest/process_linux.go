package redistest

import "syscall"

// dieWithParent ends a server even if the test's process is killed or times out.
func dieWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
