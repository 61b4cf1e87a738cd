package session

import "github.com/hashicorp/golang-lru/v2/simplelru"

// maxEntries bounds each fairCache, at about 25 MB.
const maxEntries = 100_000

// fairCache is an LRU cache that pools share. When it is full, the pool with the most entries gives
// one up. So each pool is sure of an equal share, and may use what the others leave.
type fairCache struct {
	pools map[string]*simplelru.LRU[uint64, entry]
	size  int
}

func (c *fairCache) get(poolName string, key uint64) (entry, bool) {
	if entries := c.pools[poolName]; entries != nil {
		return entries.Get(key)
	}
	return entry{}, false
}

func (c *fairCache) remove(poolName string, key uint64) {
	if entries := c.pools[poolName]; entries != nil {
		entries.Remove(key)
	}
}

// put removes the key if the entry has no provider.
func (c *fairCache) put(poolName string, key uint64, e entry) {
	if e.provider == "" {
		c.remove(poolName, key)
		return
	}
	entries := c.entriesOf(poolName)
	if !entries.Contains(key) {
		if c.size >= maxEntries {
			c.largest(entries).RemoveOldest()
		}
		c.size++
	}
	entries.Add(key, e)
}

func (c *fairCache) entriesOf(poolName string) *simplelru.LRU[uint64, entry] {
	if c.pools == nil {
		c.pools = map[string]*simplelru.LRU[uint64, entry]{}
	}
	if c.pools[poolName] == nil {
		c.pools[poolName], _ = simplelru.NewLRU(maxEntries, func(uint64, entry) { c.size-- }) // fails only for a size below 1
	}
	return c.pools[poolName]
}

// largest returns the pool with the most entries, which on a tie is own.
func (c *fairCache) largest(own *simplelru.LRU[uint64, entry]) *simplelru.LRU[uint64, entry] {
	largest := own
	for _, entries := range c.pools {
		if entries.Len() > largest.Len() {
			largest = entries
		}
	}
	return largest
}
