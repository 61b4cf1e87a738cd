# Two made-up providers, for synthetic.jsonl.
pools:
  default:
    value_usd: 0.01
    providers:
      - {id: small, price: {input: 0.15, output: 0.6}}
      - {id: large, price: {input: 3, output: 15}}
