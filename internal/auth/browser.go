package auth

import (
	"net"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// CheckBrowser refuses what a web page from elsewhere could make a browser send.
func (p *Policy) CheckBrowser(r *http.Request) error {
	if crossOrigin(r) {
		return status.Error(codes.PermissionDenied, "requests from web pages of another origin are refused")
	}
	// A page can become same-origin by pointing its own name at this machine (DNS rebinding).
	// It then still lacks a token, fails the certificate check, and cannot reach a Unix socket.
	_, unix := r.Context().Value(http.LocalAddrContextKey).(*net.UnixAddr)
	if len(p.tokens) > 0 || r.TLS != nil || unix {
		return nil
	}
	if host := (&url.URL{Host: r.Host}).Hostname(); !p.trustsHost(strings.ToLower(strings.TrimSuffix(host, "."))) {
		return status.Errorf(codes.PermissionDenied, "Host: %.200q could be a web page's own name: use an IP address, add the name to auth.hosts, or set up tokens", host)
	}
	return nil
}

// crossOrigin is http.CrossOriginProtection's test, applied to reads as well.
func crossOrigin(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site != "same-origin" && site != "none"
	}
	origin := r.Header.Get("Origin")
	if origin == "" {
		return false
	}
	u, err := url.Parse(origin)
	return err != nil || u.Host != r.Host
}

// trustsHost accepts names that nobody can register in the public DNS, and the operator's own.
func (p *Policy) trustsHost(host string) bool {
	suffix := path.Ext(host)
	if host == "localhost" || suffix == ".localhost" || net.ParseIP(host) != nil {
		return true
	}
	if p.config.AllowAnonymous && slices.Contains([]string{"", ".local", ".internal", ".svc"}, suffix) {
		return true
	}
	return slices.ContainsFunc(p.config.Hosts, func(name string) bool { return strings.EqualFold(name, host) })
}
