package replay

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// A SizedWorkload is a trace whose objects have sizes, and the bounds in bytes to replay it under.
type SizedWorkload struct {
	Name   string
	Bounds []int64
	path   string
}

// The bounds are 1% and 10% of the bytes of a trace's distinct keys.
var sizedWorkloads = []SizedWorkload{
	{Name: "blog", Bounds: []int64{5612777, 56127771}},
	{Name: "nasa", Bounds: []int64{1093593, 10935931}},
	{Name: "cloudphysics", Bounds: []int64{20742231, 207422310}},
	{Name: "tencent1326", Bounds: []int64{5782241, 57822412}},
	{Name: "tencent2706", Bounds: []int64{4725145, 47251456}},
	{Name: "tencent3300", Bounds: []int64{68644986, 686449868}},
}

// Sized is [Real] for the traces with sizes, which are in the folder "sized" of dir.
func Sized(dir string, wanted *regexp.Regexp) ([]SizedWorkload, error) {
	var workloads []SizedWorkload
	var names []string
	for _, w := range sizedWorkloads {
		if wanted.MatchString(w.Name) {
			name := filepath.Join("sized", w.Name+".txt.gz")
			w.path = filepath.Join(dir, name)
			workloads, names = append(workloads, w), append(names, name)
		}
	}
	return workloads, checkPresent(dir, names)
}

// A request asks for an object of so many bytes.
type request struct{ key, size uint32 }

func loadSized(path string) ([]request, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := gzip.NewReader(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	requests, err := readSized(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return requests, nil
}

// readSized reads lines of "key size".
func readSized(text io.Reader) ([]request, error) {
	var requests []request
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		first, second, _ := strings.Cut(lines.Text(), " ")
		key, keyErr := strconv.ParseUint(first, 10, 32)
		size, sizeErr := strconv.ParseUint(second, 10, 32)
		if keyErr != nil || sizeErr != nil || size == 0 {
			return nil, fmt.Errorf("line %d is %.40q; want a key and a positive size, as numbers of 32 bits", len(requests)+1, lines.Text())
		}
		requests = append(requests, request{uint32(key), uint32(size)})
	}
	if lines.Err() == nil && len(requests) == 0 {
		return nil, errors.New("there are no requests in it")
	}
	return requests, lines.Err()
}
