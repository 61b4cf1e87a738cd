# The pool that docs/controls.md uses. The quality guesses stand in for what rewards would teach.
pools:
  default:
    value_usd: 0.1
    health: {failures: 3, cooldown: 5s, max_cooldown: 5m, timeout: 30s}
    providers:
      - id: small
        price: {input: 0.15, cached_input: 0.04, output: 0.60}
        context_window: 16000
        quality: 0.3
      - id: large
        price: {input: 3, cached_input: 0.30, output: 15}
        capabilities: [tools, vision]
        quality: 0.9
