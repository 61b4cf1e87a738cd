package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
	"slices"
)

// The layout of a bbolt file, version 2. Numbers are in the machine's byte order.
const (
	headerBytes  = 16 // of a page: id (8), kind (2), count (2), overflow pages (4)
	elementBytes = 16 // of a branch: offset, key size (4 each), child (8); of a leaf: flags, offset, key size, value size
	bucketBytes  = 16 // root page (8), sequence (8); with a root of 0, the one leaf follows
	metaBytes    = 56 // magic, version, page size, flags (4 each), root bucket, free list, pages, transaction; then a checksum

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
	bucketFlag   = 0x01
	longFreelist = 0xffff // a count that says the real one comes first in the list
	maxDepth     = 64
)

var native = binary.NativeEndian

// pageChecker checks the structure of a bbolt file, which bbolt itself trusts. Tx.Check with the records'
// checksums takes the same processor time, but cannot replace it. Of 684 files from damage_test.go
// that this refuses, those two accept 36 with records lost or out of date, crash the process on 4
// (Check runs in a goroutine where nobody can catch a fault), and hang on 4.
type pageChecker struct {
	file    io.ReaderAt
	size    uint64
	seen    []bool           // each page has exactly one use, which also rules out cycles
	buffers [maxDepth][]byte // one for each level of the walk
}

// walk calls visit for each record, and returns the names of the buckets.
func walk(file io.ReaderAt, fileSize int64, pageSize int, visit func(table Table, key, value []byte)) ([]Table, error) {
	p := &pageChecker{file: file, size: uint64(pageSize)}
	meta, err := p.newestMeta()
	if err != nil {
		return nil, err
	}
	root, freelist, count := native.Uint64(meta[16:]), native.Uint64(meta[32:]), native.Uint64(meta[40:])
	if count > uint64(fileSize)/p.size {
		return nil, fmt.Errorf("truncated to %d of %d bytes", fileSize, count*p.size)
	}
	p.seen = make([]bool, count)
	if err := errors.Join(p.markSeen(0), p.markSeen(1), p.markFree(freelist)); err != nil {
		return nil, err
	}

	var names []Table
	var buckets [][]byte
	top := treeChecker{pageChecker: p, flags: bucketFlag, visit: func(name, bucket []byte) {
		names, buckets = append(names, Table(name)), append(buckets, bytes.Clone(bucket))
	}}
	if err := top.descend(root, nil, 0); err != nil {
		return nil, err
	}
	for i, name := range names {
		table := treeChecker{pageChecker: p, visit: func(key, value []byte) { visit(name, key, value) }}
		if err := table.bucket(buckets[i]); err != nil {
			return nil, fmt.Errorf("table %.32q: %w", name, err)
		}
	}
	if lost := slices.Index(p.seen, false); lost >= 0 {
		return nil, fmt.Errorf("page %d is neither used nor free", lost)
	}
	return names, nil
}

// metaPageError says that one of the two meta pages is damaged. bbolt would silently use the other,
// though the damaged one may have held the last commit.
type metaPageError struct{ page, pageSize uint64 }

func (e metaPageError) Error() string { return fmt.Sprintf("meta page %d %v", e.page, errChecksum) }

func (p *pageChecker) newestMeta() (newest []byte, err error) {
	for id := range uint64(2) {
		meta := make([]byte, metaBytes+8)
		if _, err := p.file.ReadAt(meta, int64(id*p.size+headerBytes)); err != nil {
			return nil, err
		}
		sum := fnv.New64a()
		_, _ = sum.Write(meta[:metaBytes]) // a hash never fails
		if sum.Sum64() != native.Uint64(meta[metaBytes:]) {
			return nil, metaPageError{id, p.size}
		}
		if newest == nil || native.Uint64(meta[48:]) > native.Uint64(newest[48:]) {
			newest = meta
		}
	}
	return newest, nil
}

func (p *pageChecker) markSeen(id uint64) error {
	if id >= uint64(len(p.seen)) || p.seen[id] {
		return fmt.Errorf("page %d is out of range, or used twice", id)
	}
	p.seen[id] = true
	return nil
}

// read marks a page and those that it overflows into. The result lasts until the next read at that depth.
func (p *pageChecker) read(id uint64, depth int) ([]byte, error) {
	page := p.buffers[depth][:0]
	for next, last := id, id; next <= last; next++ {
		if err := p.markSeen(next); err != nil {
			return nil, err
		}
		start := len(page)
		page = slices.Grow(page, int(p.size))[:start+int(p.size)]
		if _, err := p.file.ReadAt(page[start:], int64(next*p.size)); err != nil {
			return nil, err
		}
		if native.Uint64(page) != id {
			return nil, fmt.Errorf("page %d is overwritten", id)
		}
		last = id + uint64(native.Uint32(page[12:]))
	}
	p.buffers[depth] = page
	return page, nil
}

func (p *pageChecker) markFree(id uint64) error {
	page, err := p.read(id, 0)
	if err != nil {
		return err
	}
	count, list := uint64(native.Uint16(page[10:])), page[headerBytes:]
	if count == longFreelist {
		count, list = native.Uint64(list), list[8:]
	}
	if native.Uint16(page[8:]) != freelistPage || count > uint64(len(list)/8) {
		return errors.New("the list of free pages is malformed")
	}
	for i := range count {
		if err := p.markSeen(native.Uint64(list[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// treeChecker walks one bucket in order of key.
type treeChecker struct {
	*pageChecker
	flags   uint32 // that every record must have
	visit   func(key, value []byte)
	lastKey []byte
}

var errMalformed = errors.New("a page is malformed")

func (t *treeChecker) bucket(bucket []byte) error {
	switch {
	case len(bucket) == bucketBytes:
		return t.descend(native.Uint64(bucket), nil, 0)
	case len(bucket) >= bucketBytes+headerBytes && native.Uint64(bucket) == 0 && native.Uint16(bucket[bucketBytes+8:]) == leafPage:
		return t.node(bucket[bucketBytes:], nil, 0)
	default:
		return errMalformed
	}
}

func (t *treeChecker) descend(id uint64, firstKey []byte, depth int) error {
	if depth == maxDepth {
		return errMalformed
	}
	page, err := t.read(id, depth)
	if err != nil {
		return err
	}
	return t.node(page, firstKey, depth)
}

// node checks a branch or a leaf. Its keys and values follow its elements without a gap, so a
// count, offset or size cannot change unnoticed. Below the root, the parent names its first key.
func (t *treeChecker) node(page, firstKey []byte, depth int) error {
	kind, count := native.Uint16(page[8:]), uint64(native.Uint16(page[10:]))
	size, next := uint64(len(page)), headerBytes+count*elementBytes
	if kind != branchPage && kind != leafPage || next > size {
		return errMalformed
	}
	if count == 0 && (kind == branchPage || depth > 0 || len(bytes.TrimLeft(page[headerBytes:], "\x00")) > 0) {
		return errMalformed
	}
	for i := range count {
		at := headerBytes + i*elementBytes
		field := func(n uint64) uint64 { return uint64(native.Uint32(page[at+4*n:])) }
		offset, keySize, valueSize := field(0), field(1), uint64(0)
		if kind == leafPage {
			offset, keySize, valueSize = field(1), field(2), field(3)
		}
		if at+offset != next || keySize == 0 || next+keySize+valueSize > size {
			return errMalformed
		}
		key, value := page[next:next+keySize], page[next+keySize:next+keySize+valueSize]
		next += keySize + valueSize
		switch {
		case i == 0 && depth > 0 && !bytes.Equal(key, firstKey), bytes.Compare(key, t.lastKey) <= 0:
			return errors.New("keys are out of order")
		case kind == branchPage:
			if err := t.descend(native.Uint64(page[at+8:]), key, depth+1); err != nil {
				return err
			}
		case field(0) != uint64(t.flags):
			return errMalformed
		default:
			t.lastKey = append(t.lastKey[:0], key...)
			t.visit(key, value)
		}
	}
	return nil
}
