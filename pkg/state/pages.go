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
	headerBytes  = 16 // of a page: id (8), kind (2), count (2), further pages (4)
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

// pages checks the structure of a bbolt file. bbolt itself trusts it: on a damaged file its own
// check can fault in a goroutine that nobody can guard, or loop for ever, and it takes a lost count
// or meta page for fewer records.
type pages struct {
	file    io.ReaderAt
	size    uint64
	claimed []bool           // each page has exactly one use, which also rules out cycles
	buffers [maxDepth][]byte // one for each level of the walk
}

// walk calls visit for each record, and returns the names of the buckets.
func walk(file io.ReaderAt, fileSize int64, pageSize int, visit func(table Table, key, value []byte)) ([]Table, error) {
	p := &pages{file: file, size: uint64(pageSize)}
	meta, err := p.newestMeta()
	if err != nil {
		return nil, err
	}
	root, freelist, count := native.Uint64(meta[16:]), native.Uint64(meta[32:]), native.Uint64(meta[40:])
	if count > uint64(fileSize)/p.size {
		return nil, fmt.Errorf("truncated to %d of %d bytes", fileSize, count*p.size)
	}
	p.claimed = make([]bool, count)
	if err := errors.Join(p.claim(0), p.claim(1), p.claimFree(freelist)); err != nil {
		return nil, err
	}

	var names []Table
	var buckets [][]byte
	top := tree{pages: p, flags: bucketFlag, visit: func(name, bucket []byte) {
		names, buckets = append(names, Table(name)), append(buckets, bytes.Clone(bucket))
	}}
	if err := top.descend(root, nil, 0); err != nil {
		return nil, err
	}
	for i, name := range names {
		table := tree{pages: p, visit: func(key, value []byte) { visit(name, key, value) }}
		if err := table.bucket(buckets[i]); err != nil {
			return nil, fmt.Errorf("table %.32q: %w", name, err)
		}
	}
	if lost := slices.Index(p.claimed, false); lost >= 0 {
		return nil, fmt.Errorf("page %d is neither used nor free", lost)
	}
	return names, nil
}

// newestMeta needs both meta pages whole: a damaged one may have held the last commit.
func (p *pages) newestMeta() (newest []byte, err error) {
	for id := range uint64(2) {
		meta := make([]byte, metaBytes+8)
		if _, err := p.file.ReadAt(meta, int64(id*p.size+headerBytes)); err != nil {
			return nil, err
		}
		sum := fnv.New64a()
		_, _ = sum.Write(meta[:metaBytes]) // a hash never fails
		if sum.Sum64() != native.Uint64(meta[metaBytes:]) {
			return nil, fmt.Errorf("meta page %d %w", id, errChecksum)
		}
		if newest == nil || native.Uint64(meta[48:]) > native.Uint64(newest[48:]) {
			newest = meta
		}
	}
	return newest, nil
}

func (p *pages) claim(id uint64) error {
	if id >= uint64(len(p.claimed)) || p.claimed[id] {
		return fmt.Errorf("page %d is out of range, or used twice", id)
	}
	p.claimed[id] = true
	return nil
}

// read claims a page and those that it runs on into. The result lasts until the next read at that depth.
func (p *pages) read(id uint64, depth int) ([]byte, error) {
	page := p.buffers[depth][:0]
	for next, last := id, id; next <= last; next++ {
		if err := p.claim(next); err != nil {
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

func (p *pages) claimFree(id uint64) error {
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
		if err := p.claim(native.Uint64(list[8*i:])); err != nil {
			return err
		}
	}
	return nil
}

// tree walks one bucket in order of key.
type tree struct {
	*pages
	flags   uint32 // that every record must have
	visit   func(key, value []byte)
	lastKey []byte
}

var errMalformed = errors.New("a page is malformed")

func (t *tree) bucket(bucket []byte) error {
	switch {
	case len(bucket) == bucketBytes:
		return t.descend(native.Uint64(bucket), nil, 0)
	case len(bucket) >= bucketBytes+headerBytes && native.Uint64(bucket) == 0 && native.Uint16(bucket[bucketBytes+8:]) == leafPage:
		return t.node(bucket[bucketBytes:], nil, 0)
	default:
		return errMalformed
	}
}

func (t *tree) descend(id uint64, firstKey []byte, depth int) error {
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
func (t *tree) node(page, firstKey []byte, depth int) error {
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
