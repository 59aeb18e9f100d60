package standin

import "fmt"

func Example() {
	s := BuiltinAppend(BuiltinMakeSlice[[]int](1, 8), BuiltinMin(3, 1, 2), BuiltinMax(1, 3, 2), *BuiltinNew(7))
	fmt.Println(s, BuiltinLen(s), BuiltinCap(s))
	fmt.Println(BuiltinCopy(s[1:], s), s)
	BuiltinClearSlice(s[2:])
	fmt.Println(s, *BuiltinNew[int]())

	m := BuiltinMakeMap[map[any]int]()
	m[nil], m["a"] = 1, 2
	BuiltinDelete(m, nil)
	fmt.Println(m)
	BuiltinClearMap(m)

	c := BuiltinMakeChan[chan int](2)
	BuiltinClose(c)
	_, open := <-c
	fmt.Println(m, cap(c), open)
	// Output:
	// [0 1 3 7] 4 8
	// 3 [0 0 1 3]
	// [0 0 0 0] 0
	// map[a:2]
	// map[] 2 false
}
