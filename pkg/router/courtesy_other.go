//go:build !linux

package router

func yieldProcessor() {}
