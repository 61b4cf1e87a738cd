# A first configuration. Put in your own model names and prices, then:
#   routerd serve --config examples/routerd.yaml
pools:
  default:
    value_usd: 0.01 # what a reward of 1 is worth: raise it for quality, lower it to save
    providers:
      - id: small
        price: {input: 0.15, output: 0.60} # USD per million tokens
        context_window: 128000
        capabilities: [tools]
      - id: large
        price: {input: 3, output: 15, cached_input: 0.30}
        context_window: 1000000
        capabilities: [tools, vision]
