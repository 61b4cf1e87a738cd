package state

import (
	"errors"
	"io"
	"sync"

	"github.com/tidwall/btree"
)

// InMemory returns a state that lasts until it is closed, for replays and tests.
func InMemory() *Store {
	m := &memory{tables: memoryTx{}}
	for _, table := range tables {
		m.tables[table] = new(btree.Map[string, []byte])
	}
	return &Store{backend: m}
}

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

func (t memoryTx) get(table Table, key []byte) []byte {
	value, _ := t[table].Get(string(key))
	return value
}

func (t memoryTx) put(table Table, key, value []byte) error {
	t[table].Set(string(key), value)
	return nil
}

func (t memoryTx) delete(table Table, key []byte) error {
	t[table].Delete(string(key))
	return nil
}

func (t memoryTx) scan(table Table, from []byte, backward bool, visit func(key, value []byte) bool) {
	each := func(key string, value []byte) bool { return visit([]byte(key), value) }
	if backward {
		t[table].Reverse(each)
	} else {
		t[table].Ascend(string(from), each)
	}
}
