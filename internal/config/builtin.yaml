# What routerd serves when it is given no file. The providers are made up.
pools:
  default:
    providers:
      - id: small
        price: {input: 0.15, output: 0.60}
        context_window: 128000
        capabilities: [tools]
      - id: medium
        price: {input: 1, output: 4}
        context_window: 400000
        capabilities: [tools, vision]
      - id: large
        price: {input: 3, output: 15}
        capabilities: [tools, vision]
