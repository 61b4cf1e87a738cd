# Each id is a model_name in litellm.yaml.
pools:
  default:
    providers:
      - id: small
        price: {input: 0.15, output: 0.60}
        context_window: 128000
        capabilities: [tools]
      - id: large
        price: {input: 2.50, output: 10.00}
        context_window: 128000
        capabilities: [tools, vision]
