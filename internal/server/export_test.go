package server

import "github.com/routerd/routerd/internal/telemetry"

// HTTPRoutes returns every guarded route, such as "POST /v1/route", by the name of its rule.
func HTTPRoutes() map[string]string {
	routes := map[string]string{}
	for _, e := range (&Server{service: &Service{}, telemetry: &telemetry.Telemetry{}}).endpoints() {
		routes[e.rule] = e.verb + " " + e.path
	}
	return routes
}
