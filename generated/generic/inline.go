package generic

// A cache is compiled in the package that instantiates it, and the compiler inlines
// there only the functions that it has bodies for. Those of package runtime reach
// it through this package only if they have been inlined here too. The linker drops
// this instance.
var _ = New[uint8, uint8]
