package llmapi

const (
	maxOutlineBytes  = 64 << 10
	maxOutlineString = 256
)

// outline takes a JSON document of any size, a byte at a time, and keeps a small one with the
// same objects: arrays and long strings are emptied. Ids, errors and usage survive that, and
// the answer itself does not.
type outline struct {
	json        []byte
	arrays      int // how many are open
	inString    bool
	escaped     bool // the previous byte began an escape
	stringStart int  // in json, just after the quote
	stringBytes int
}

func (o *outline) add(c byte) {
	switch {
	case o.inString && (o.escaped || c != '"'):
		o.escaped = !o.escaped && c == '\\'
		if o.stringBytes++; o.stringBytes > maxOutlineString {
			o.json = o.json[:o.stringStart]
			return
		}
	case c == '"':
		o.inString = !o.inString
		o.keep(c)
		o.stringStart, o.stringBytes = len(o.json), 0
		return
	case c == '[':
		o.keep(c)
		o.arrays++
		return
	case c == ']':
		o.arrays = max(0, o.arrays-1)
	case c <= ' ':
		return
	}
	o.keep(c)
}

func (o *outline) keep(c byte) {
	if o.arrays == 0 && len(o.json) < maxOutlineBytes {
		o.json = append(o.json, c)
	}
}

// take returns the outline, which is valid until the next add, and starts another.
func (o *outline) take() []byte {
	taken := o.json
	*o = outline{json: taken[:0]}
	return taken
}
