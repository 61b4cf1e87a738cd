package grade

import (
	"encoding/json"
	"errors"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
)

// A schema comes from a user, and a few lines of $ref can ask for years of work.
const (
	maxSchemaBytes = 128 << 10
	maxSchemaSteps = 200_000 // subschemas applied
	maxSchemaTime  = 2 * time.Second
)

var errTooMuchWork = errors.New("the schema takes too much work")

// schema is a JSON Schema with a budget of work. One that cannot be applied is no fault of the
// provider's, and accepts any JSON.
type schema struct {
	compiled *jsonschema.Schema // nil if it cannot be applied
	steps    int
	deadline time.Time
}

func compile(source string) *schema {
	s := &schema{deadline: time.Now().Add(maxSchemaTime)}
	var document any
	if len(source) > maxSchemaBytes || json.Unmarshal([]byte(source), &document) != nil {
		return s
	}
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(jsonschema.SchemeURLLoader{}) // of no scheme: the default one reads files

	// The library cannot be interrupted, but it tests a subschema's format before it descends.
	// So a vocabulary lists the subschemas, and each gets a format that counts.
	var subschemas []*jsonschema.Schema
	compiler.AssertVocabs()
	compiler.RegisterVocabulary(&jsonschema.Vocabulary{
		URL: "urn:routerd:steps",
		Compile: func(ctx *jsonschema.CompilerContext, _ map[string]any) (jsonschema.SchemaExt, error) {
			subschemas = append(subschemas, ctx.Enqueue(nil))
			return nil, s.step(nil)
		},
	})
	const name = "https://routerd.invalid/schema"
	if compiler.AddResource(name, document) != nil {
		return s
	}
	s.compiled, _ = compiler.Compile(name)
	for _, subschema := range subschemas {
		subschema.Format = &jsonschema.Format{Validate: s.step}
	}
	return s
}

func (s *schema) step(any) error {
	if s.steps++; time.Now().After(s.deadline) {
		s.steps = maxSchemaSteps
	}
	if s.steps >= maxSchemaSteps {
		return errTooMuchWork
	}
	return nil
}

// accepts reports whether text is JSON that is not known to break the schema.
func (s *schema) accepts(text string) bool {
	var value any // with float64 numbers: exact ones let 1e999999 take a megabyte
	if json.Unmarshal([]byte(text), &value) != nil {
		return false
	}
	return s.compiled == nil || s.compiled.Validate(value) == nil || s.steps >= maxSchemaSteps
}
