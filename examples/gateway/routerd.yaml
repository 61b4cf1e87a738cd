# Each id is a model that the gateway's upstream serves.
pools:
  default:
    providers:
      - id: gpt-4o-mini
        price: {input: 0.15, output: 0.60}
      - id: gpt-4o
        price: {input: 2.50, output: 10.00}
