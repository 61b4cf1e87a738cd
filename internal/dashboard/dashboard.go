// Package dashboard is the page that the daemon serves at /.
//
// It is static files only. The script reads the same HTTP API as any client, under the same access rules.
package dashboard

import (
	"embed"
	"net/http"
	"path"
	"time"

	"github.com/tsenart/vegeta/v12/lib/plot"
)

//go:embed static
var files embed.FS

// policy lets the page load and call nothing but its own origin, and turn no string into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// Handler serves the page at / and its files beside it.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", policy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-cache")
		switch r.URL.Path {
		case "/uPlot.min.js", "/uPlot.min.css":
			serveUPlot(w, r, path.Base(r.URL.Path))
		default:
			http.ServeFileFS(w, r, files, path.Join("static", r.URL.Path))
		}
	})
}

// serveUPlot serves a file of the charting library. uPlot has no Go module of its own, so it comes
// from one that embeds it: go.sum then pins it, and building routerd needs no JavaScript tools.
func serveUPlot(w http.ResponseWriter, r *http.Request, name string) {
	file, err := plot.Assets.Open(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer file.Close()
	http.ServeContent(w, r, name, time.Time{}, file)
}
