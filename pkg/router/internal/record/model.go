package record

import "cmp"

// ModelName returns the model that the provider serves. Hosts of one model have the same.
func (l *Listing) ModelName() string { return cmp.Or(l.Model, l.Id) }
