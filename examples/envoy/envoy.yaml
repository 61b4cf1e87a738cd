# Envoy in front of three providers, with routerd choosing among them. See docs/envoy.md.
static_resources:
  listeners:
    # Clients connect here. This listener only sends a request again when routerd has a fallback for it.
    - name: llm
      # Whoever can connect spends the keys below: authenticate clients before opening this up.
      address:
        socket_address: {address: 127.0.0.1, port_value: 8080}
      per_connection_buffer_limit_bytes: 33554432 # the largest request: 32 MiB
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: llm
                stream_idle_timeout: 0s # the routing listener keeps the time
                http_filters:
                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                route_config:
                  virtual_hosts:
                    - name: retries
                      domains: ["*"]
                      request_headers_to_add:
                        - header: {key: x-routerd-retry-id, value: "%UNIQUE_ID%"}
                          append_action: OVERWRITE_IF_EXISTS_OR_ADD
                      response_headers_to_remove: [x-routerd-retry]
                      routes:
                        - match: {prefix: /}
                          route:
                            cluster: routing
                            timeout: 0s
                            retry_policy:
                              retry_on: retriable-headers
                              retriable_headers: [{name: x-routerd-retry, present_match: true}]
                              num_retries: 3
                              retry_back_off: {base_interval: 0.001s}

    # Each attempt passes through here, within Envoy's own process.
    - name: routing
      internal_listener: {}
      per_connection_buffer_limit_bytes: 33554432
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                "@type": type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: routing
                stream_idle_timeout: 660s

                # routerd removes a routing header that a client sent. This does so while routerd is down.
                early_header_mutation_extensions:
                  - name: envoy.http.early_header_mutation.header_mutation
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.http.early_header_mutation.header_mutation.v3.HeaderMutation
                      mutations:
                        - remove: x-routerd-provider

                http_filters:
                  - name: envoy.filters.http.ext_proc
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.ext_proc.v3.ExternalProcessor
                      grpc_service:
                        envoy_grpc: {cluster_name: routerd}
                      processing_mode:
                        request_body_mode: BUFFERED
                        response_body_mode: STREAMED
                      allow_mode_override: true # to read an error's body before deciding on a retry
                      failure_mode_allow: true
                      message_timeout: 2s
                      forward_rules: # routerd never sees a key or a cookie
                        allowed_headers:
                          patterns:
                            - prefix: ":"
                            - prefix: content-
                            - prefix: retry-after
                            - prefix: trace
                            - prefix: x-routerd-
                            - exact: x-request-id
                            - contains: ratelimit
                            - safe_regex: {regex: ".*(session|thread|conversation|agent)[-_](id|affinity)"}

                  # A request that routerd did not route still names a pool. Give it a real model.
                  - name: envoy.filters.http.lua
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      default_source_code:
                        inline_string: |
                          local default_models = {["auto"] = "gpt-4.1", ["auto-claude"] = "claude-sonnet-4-5"}

                          -- Returns the top-level model's name between its first and last positions.
                          local function find_model(json)
                            json = json:gsub("\\.", "__") -- now every quote opens or closes a string
                            local depth, at = 0, json:find('[{}"]')
                            while at do
                              local mark = json:sub(at, at)
                              if mark == '"' then
                                local first, name, after = json:match('^"model"%s*:%s*"()([^"]*)()', at)
                                if name and depth == 1 then return first, name, after - 1 end
                                at = json:find('"', at + 1, true) or #json
                              else
                                depth = depth + (mark == "{" and 1 or -1)
                              end
                              at = json:find('[{}"]', at + 1)
                            end
                          end

                          function envoy_on_request(request)
                            local headers = request:headers()
                            if headers:get("x-routerd-provider") then return end
                            if not (headers:get("content-type") or ""):find("json") then return end
                            local body = request:body()
                            if not body then return end
                            local json = body:getBytes(0, body:length())
                            local first, name, last = find_model(json)
                            if default_models[name] then
                              body:setBytes(json:sub(1, first - 1) .. default_models[name] .. json:sub(last + 1))
                            end
                          end

                  - name: envoy.filters.http.router
                    typed_config:
                      "@type": type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                route_config:
                  # A client's own key must not reach a provider that it was not meant for.
                  request_headers_to_remove: [authorization, x-api-key, x-goog-api-key, x-routerd-retry-id]
                  most_specific_header_mutations_wins: true
                  virtual_hosts:
                    - name: providers
                      domains: ["*"]
                      routes:
                        - match:
                            prefix: /
                            headers:
                              - {name: x-routerd-provider, string_match: {exact: llama-3.1-8b}}
                          route: {cluster: self_hosted, timeout: 600s}
                        # The last two routes also take whatever routerd did not route.
                        - match: {prefix: /v1/messages}
                          route: {cluster: anthropic, timeout: 600s, auto_host_rewrite: true}
                          request_headers_to_add:
                            - header: {key: x-api-key, value: "%ENVIRONMENT(ANTHROPIC_API_KEY)%"}
                        - match: {prefix: /}
                          route: {cluster: openai, timeout: 600s, auto_host_rewrite: true}
                          request_headers_to_add:
                            - header: {key: authorization, value: "Bearer %ENVIRONMENT(OPENAI_API_KEY)%"}

  clusters:
    - name: routing
      circuit_breakers: # the defaults allow 1,024 requests, and 3 retries
        thresholds: [{max_connections: 100000, max_pending_requests: 100000, max_requests: 100000, max_retries: 100000}]
      load_assignment:
        cluster_name: routing
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {envoy_internal_address: {server_listener_name: routing}}}

    - name: routerd
      connect_timeout: 0.25s
      circuit_breakers: # each request in flight holds a stream, and the default allows 1,024
        thresholds: [{max_requests: 100000}]
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          "@type": type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config: {http2_protocol_options: {}}
      load_assignment:
        cluster_name: routerd
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 7410}}}

    # These three are the stand-ins in providers.py.
    - name: self_hosted
      load_assignment:
        cluster_name: self_hosted
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8081}}}
    - name: openai
      load_assignment:
        cluster_name: openai
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8082}}}
    - name: anthropic
      load_assignment:
        cluster_name: anthropic
        endpoints:
          - lb_endpoints:
              - endpoint: {address: {socket_address: {address: 127.0.0.1, port_value: 8083}}}

bootstrap_extensions:
  - name: envoy.bootstrap.internal_listener
    typed_config:
      "@type": type.googleapis.com/envoy.extensions.bootstrap.internal_listener.v3.InternalListener
