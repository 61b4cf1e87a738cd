package history

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"io/fs"
	"os"

	"google.golang.org/protobuf/proto"

	"github.com/routerd/routerd/internal/history/internal/record"
)

// Load takes the history from a file, if there is one. On an error the history is unchanged.
func (h *History) Load(path string) error {
	compressed, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	reader, err := gzip.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return err
	}
	encoded, err := io.ReadAll(reader) // verifies gzip's checksum
	if err != nil {
		return err
	}
	file := &record.File{Pools: map[string]*record.Pool{}}
	if err := (proto.UnmarshalOptions{Merge: true}).Unmarshal(encoded, file); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.pools = file.Pools
	return nil
}

// Save replaces the file as a whole, if anything has happened since it was last saved.
func (h *History) Save(path string) error {
	h.mu.Lock()
	changes := h.changes
	if changes == h.saved {
		h.mu.Unlock()
		return nil
	}
	encoded, err := proto.Marshal(&record.File{Pools: h.pools})
	h.mu.Unlock() // a slow disk must not hold up those who read
	if err != nil {
		return err
	}
	if err := replaceFile(path, encoded); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.saved = changes
	return nil
}

func replaceFile(path string, content []byte) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	writer := gzip.NewWriter(file)
	_, err = writer.Write(content)
	if err = errors.Join(err, writer.Close(), file.Sync(), file.Close()); err != nil {
		_ = os.Remove(file.Name()) // on a full disk, the state needs the room
		return err
	}
	return os.Rename(file.Name(), path)
}
