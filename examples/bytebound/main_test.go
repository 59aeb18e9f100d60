package main

func Example() {
	main()
	// Output:
	// 100 images of 64 KiB: 15 held in 93% of 1024 KiB, 85 evicted
	// the film is too large: true
	// the poster is held: false
	// the poster is held: true
	// a quarter of the room: 3 held in 75% of 256 KiB, 98 evicted
}
