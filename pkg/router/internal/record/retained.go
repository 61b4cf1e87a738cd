package record

// Count returns how many of a pool's decisions are stored.
func (r *Retained) Count() (n int64) {
	for _, count := range r.GetByPriceList() {
		n += count
	}
	return n
}

// Add counts decisions that were made under a price list.
func (r *Retained) Add(priceList uint64, n int64) {
	if AddEntry(&r.ByPriceList, priceList, n); r.ByPriceList[priceList] == 0 {
		delete(r.ByPriceList, priceList)
	}
}
