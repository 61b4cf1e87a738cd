package state

import (
	"errors"
	"io"
	"sync"

	"github.com/tidwall/btree"
)

// InMemory returns a state that lasts until it is closed, for replays and tests.
func InMemory() *Store { return &Store{backend: &memory{}} }

type memory struct {
	mu     sync.Mutex
	tables memoryTx
}

func (m *memory) transact(writable bool, fn func(keyValues) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	draft := make(memoryTx, len(m.tables))
	for name, table := range m.tables {
		draft[name] = table.Copy() // copy-on-write
	}
	err := fn(draft)
	if err == nil && writable {
		m.tables = draft
	}
	return err
}

func (*memory) backup(io.Writer) error { return errors.New("state in memory has no file to copy") }

func (*memory) close() error { return nil }

type memoryTx map[Table]*btree.Map[string, []byte]

func (t memoryTx) table(name Table) *btree.Map[string, []byte] {
	if t[name] == nil {
		t[name] = new(btree.Map[string, []byte])
	}
	return t[name]
}

func (t memoryTx) get(table Table, key []byte) []byte {
	value, _ := t.table(table).Get(string(key))
	return value
}

func (t memoryTx) put(table Table, key, value []byte) error {
	t.table(table).Set(string(key), value)
	return nil
}

func (t memoryTx) delete(table Table, key []byte) error {
	t.table(table).Delete(string(key))
	return nil
}

func (t memoryTx) ascend(table Table, from []byte, visit func(key, value []byte) bool) {
	t.table(table).Ascend(string(from), func(key string, value []byte) bool { return visit([]byte(key), value) })
}

func (t memoryTx) descend(table Table, below []byte, visit func(key, value []byte) bool) {
	if below == nil {
		t.table(table).Reverse(func(key string, value []byte) bool { return visit([]byte(key), value) })
		return
	}
	t.table(table).Descend(string(below), func(key string, value []byte) bool {
		return key == string(below) || visit([]byte(key), value)
	})
}
