package auth

import (
	"context"
	"crypto/tls"
	"net"
	"net/http"
	"testing"
)

func TestPagesOfAnotherOriginAreRefused(t *testing.T) {
	for _, p := range []*Policy{load(t, Config{}), policyOf(t, Token{Role: Admin})} {
		for header, want := range map[[2]string]bool{
			{"Accept", "*/*"}:                   true,
			{"Sec-Fetch-Site", "none"}:          true,
			{"Sec-Fetch-Site", "same-origin"}:   true,
			{"Sec-Fetch-Site", "same-site"}:     false,
			{"Sec-Fetch-Site", "cross-site"}:    false,
			{"Origin", "http://localhost:7411"}: true,
			{"Origin", "http://localhost:3000"}: false,
			{"Origin", "null"}:                  false,
		} {
			r := &http.Request{Host: "localhost:7411", Header: http.Header{header[0]: {header[1]}}}
			if err := p.CheckBrowser(r); (err == nil) != want {
				t.Errorf("%v: %v", header, err)
			}
		}
	}
}

func TestWithoutTokensOnlyTrustedHostNamesAreServed(t *testing.T) {
	plain, anonymous := load(t, Config{Hosts: []string{"Router.example.com"}}), load(t, Config{AllowAnonymous: true})
	for host, want := range map[string]struct{ plain, anonymous bool }{
		"127.0.0.1:7411":        {true, true},
		"[::1]:7411":            {true, true},
		"LOCALHOST.":            {true, true},
		"app.localhost":         {true, true},
		"router.example.com":    {true, false},
		"routerd":               {false, true},
		"routerd.prod.svc:7411": {false, true},
		"localhost.example.com": {false, false},
		"127.0.0.1.example.com": {false, false},
	} {
		r := &http.Request{Host: host}
		if (plain.CheckBrowser(r) == nil) != want.plain || (anonymous.CheckBrowser(r) == nil) != want.anonymous {
			t.Errorf("%s: got %v and %v, want %+v", host, plain.CheckBrowser(r), anonymous.CheckBrowser(r), want)
		}
	}
}

func TestTokensTLSAndUnixSocketsAllowAnyHostName(t *testing.T) {
	r, open := &http.Request{Host: "any.example.com"}, load(t, Config{})
	onSocket := r.WithContext(context.WithValue(t.Context(), http.LocalAddrContextKey, &net.UnixAddr{}))
	for name, err := range map[string]error{
		"tokens": policyOf(t, Token{Role: Admin}).CheckBrowser(r),
		"TLS":    open.CheckBrowser(&http.Request{Host: r.Host, TLS: &tls.ConnectionState{}}),
		"socket": open.CheckBrowser(onSocket),
	} {
		if err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}
