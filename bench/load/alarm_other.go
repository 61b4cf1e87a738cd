//go:build !linux

package main

import "time"

// alarm is as punctual as the runtime's timers.
type alarm struct{}

func newAlarm() (alarm, error) { return alarm{}, nil }

func (alarm) wait(until time.Time) error {
	time.Sleep(time.Until(until))
	return nil
}

func (alarm) Close() error { return nil }
