package trace

import (
	"fmt"
	"strconv"
)

// maxRange is the most blocks that one line of an ARC trace stands for.
const maxRange = 1 << 20

// splitARC returns the four numbers of a line of an ARC trace: the first block,
// the number of blocks, one without a meaning, and the number of the request.
func splitARC(line []byte) (numbers [4]uint64, ok bool) {
	for i := range numbers {
		var word []byte
		var err error
		word, line = cutWord(line)
		numbers[i], err = strconv.ParseUint(string(word), 10, 63)
		if err != nil {
			return numbers, false
		}
	}
	return numbers, len(line) == 0
}

func isARC(line []byte) bool {
	_, ok := splitARC(line)
	return ok
}

// isUsualARC tells an ARC trace from other tables of four numbers by its third
// column, which is 0.
func isUsualARC(line []byte) bool {
	numbers, ok := splitARC(line)
	return ok && numbers[1] > 0 && numbers[2] == 0
}

func (p *parser) parseARC(line []byte) error {
	numbers, ok := splitARC(line)
	if !ok {
		return p.incomplete(fmt.Errorf("%.60q is not a line of an ARC trace, which has four whole numbers", line))
	}
	first, count := numbers[0], numbers[1]
	if count == 0 || count > maxRange {
		return fmt.Errorf("a range of %d blocks; an ARC trace has from 1 to %d on a line", count, maxRange)
	}
	key := make([]byte, 0, 20)
	for i := range count {
		if err := p.add(strconv.AppendUint(key, first+i, 10)); err != nil {
			return err
		}
	}
	return nil
}
