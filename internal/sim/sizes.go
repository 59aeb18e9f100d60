package sim

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// defaultSizes returns up to five round sizes, evenly spaced in ratio. The largest
// is twice the working set, or holds every key if that takes less. The smallest is
// a hundredth of it, but rather a hundred entries, since nobody has a cache of
// three and policies differ there as nowhere else.
func (r Result) defaultSizes() []int64 {
	const steps = 4
	all := float64(r.Distinct)
	round := roundToDigit
	if r.inBytes() {
		all, round = float64(r.DistinctBytes), roundBytes
	}
	high := max(1, min(all, 2*float64(r.WorkingSet)))
	low := max(1, high/100, min(high/10, 100*all/float64(r.Distinct)))
	var sizes []int64
	for i := range steps {
		sizes = append(sizes, round(low*math.Pow(high/low, float64(i)/steps), math.Round))
	}
	return slices.Compact(append(sizes, round(high, math.Ceil)))
}

// roundToDigit rounds n, which is at least 1, to one significant digit.
func roundToDigit(n float64, round func(float64) float64) int64 {
	unit := math.Pow(10, math.Floor(math.Log10(n)))
	return int64(round(n/unit) * unit)
}

// roundBytes is roundToDigit in the largest binary unit that n holds.
func roundBytes(n float64, round func(float64) float64) int64 {
	shift := unitShift(int64(n))
	return min(roundToDigit(n/float64(int64(1)<<shift), round), 1<<10) << shift
}

// byteUnits are each 1024 times the one before.
var byteUnits = []string{"B", "KiB", "MiB", "GiB", "TiB", "PiB"}

// unitShift returns the binary logarithm of the largest unit that n bytes hold.
func unitShift(n int64) (shift int) {
	for n>>shift >= 1<<10 && shift/10+1 < len(byteUnits) {
		shift += 10
	}
	return shift
}

// formatBytes writes n to about three digits, as in 64 MiB or 1.05 GiB.
func formatBytes(n int64) string {
	shift := unitShift(n)
	number := strconv.FormatFloat(float64(n)/float64(int64(1)<<shift), 'g', 3, 64)
	if n>>shift >= 999 {
		number = strconv.FormatInt(n>>shift, 10)
	}
	return number + " " + byteUnits[shift/10]
}

// formatSize writes a size of r's caches.
func (r Result) formatSize(size int64) string {
	if r.inBytes() {
		return formatBytes(size)
	}
	return grouped(size)
}

// ParseSize reads a size of a cache: a whole number, or bytes with a unit, as in
// 64MiB or 1.5GB. It reports whether there was a unit.
func ParseSize(text string) (size int64, hasUnit bool, err error) {
	number := strings.TrimRight(text, "BKMGTIbkmgti ")
	unit := strings.TrimSpace(text[len(number):])
	if unit == "" {
		size, err = strconv.ParseInt(number, 10, 64)
		if err == nil && number[0] != '0' { // as in 10,000
			return size, false, nil
		}
	}
	for power, name := range byteUnits {
		base := 1024.0
		if !strings.EqualFold(unit, name) {
			base, name = 1000, strings.ReplaceAll(name, "i", "")
		}
		n, err := strconv.ParseFloat(number, 64)
		n *= math.Pow(base, float64(power))
		if strings.EqualFold(unit, name) && err == nil && n >= 1 && n < 1<<62 && !strings.HasPrefix(number, "00") {
			return int64(math.Round(n)), true, nil
		}
	}
	return 0, false, fmt.Errorf("%q is not a size; write whole numbers from 1, as in 1000,5000, or bytes, as in 64MiB,1GB", text)
}
