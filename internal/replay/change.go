package replay

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Scaling multiplies a provider's rewards, up to 1, for the decisions in [From, To).
type Scaling struct {
	Provider string
	Factor   float64
	From, To int
}

// Join keeps a provider out of the pool until decision At.
type Join struct {
	Provider string
	At       int
}

// An id may itself hold = or @.
var (
	scalingForm = regexp.MustCompile(`^(.+)=(\d+\.?\d*|\.\d+)(?:@(\d{1,9})(?:-(\d{1,9}))?)?$`)
	joinForm    = regexp.MustCompile(`^(.+)@(\d{1,9})$`)
)

// ParseChanges reads scalings written as ID=FACTOR[@FROM[-TO]], and joins written as ID@N.
func ParseChanges(scalingTexts, joinTexts []string) (scalings []Scaling, joins []Join, err error) {
	for _, text := range scalingTexts {
		parts := scalingForm.FindStringSubmatch(text)
		if parts == nil {
			return nil, nil, fmt.Errorf("--scale takes ID=FACTOR[@FROM[-TO]], such as large=0.5@2000-4000; got %q", text)
		}
		factor, _ := strconv.ParseFloat(parts[2], 64) // on overflow it is infinite, which Validate refuses
		scalings = append(scalings, Scaling{parts[1], factor, position(parts[3], 0), position(parts[4], math.MaxInt)})
	}
	for _, text := range joinTexts {
		parts := joinForm.FindStringSubmatch(text)
		if parts == nil {
			return nil, nil, fmt.Errorf("--join takes ID@N, such as large@2000; got %q", text)
		}
		joins = append(joins, Join{parts[1], position(parts[2], 0)})
	}
	return scalings, joins, nil
}

func position(digits string, absent int) int {
	if n, err := strconv.Atoi(digits); err == nil {
		return n
	}
	return absent
}

func (p Plan) joined(provider string, at int) bool {
	return !slices.ContainsFunc(p.Joins, func(j Join) bool { return j.Provider == provider && at < j.At })
}

func (p Plan) checkChanges() error {
	for _, s := range p.Scalings {
		if err := cmp.Or(
			p.checkProvider("--scale", s.Provider),
			within("--scale: the factor", s.Factor, 0, 100),
			within("--scale: the start", s.From, 0, min(p.Decisions(), s.To)-1),
		); err != nil {
			return err
		}
	}
	for _, j := range p.Joins {
		if err := cmp.Or(p.checkProvider("--join", j.Provider), within("--join: the decision", j.At, 1, p.Decisions()-1)); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(p.Providers(), func(id string) bool { return p.joined(id, 0) }) {
		return errors.New("--join: at least one provider must be there from the start")
	}
	return nil
}

func (p Plan) checkProvider(option, id string) error {
	if !slices.Contains(p.Providers(), id) {
		return fmt.Errorf("%s: pool %s has no provider %q, only %s", option, p.PoolName, id, strings.Join(p.Providers(), ", "))
	}
	return nil
}
