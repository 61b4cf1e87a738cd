# Prices, context windows and capabilities from a file in LiteLLM's format.
prices:
  file: prices.json # or LiteLLM's own model_prices_and_context_window.json
  models: {small: example/small-2} # where an id is not the name in the file

pools:
  default:
    providers:
      - id: small
      - id: example/large-2
        price: {output: 12} # a negotiated price wins over the file's
