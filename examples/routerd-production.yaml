# Two tenants behind TLS and tokens. The files that it names are read by `routerd serve`.
listen: {grpc: "0.0.0.0:7410", http: "0.0.0.0:7411"}
state: /var/lib/routerd/routerd.db
log: {format: json}

tls:
  cert_file: /etc/routerd/tls/tls.crt
  key_file: /etc/routerd/tls/tls.key

auth:
  tokens:
    - {role: admin, file: /etc/routerd/tokens/admin}
    - {role: gateway, file: /etc/routerd/tokens/gateway}
    - {role: feedback, env: SUPPORT_GRADER_TOKEN, pools: [support]}

pools:
  support:
    providers: &providers
      - {id: small, price: {input: 0.15, output: 0.60}, context_window: 128000, capabilities: [tools]}
      - {id: large, price: {input: 3, output: 15, cached_input: 0.30}, capabilities: [tools, vision]}
    budget: {cap_usd: 200, period: day, at_cap: cheapest}
    baseline: {provider: large, share: 0.1} # the model used before, kept to measure against
  coding:
    providers: *providers
    value_usd: 0.10
