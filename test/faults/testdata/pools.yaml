# The pools that the fixtures were written under.
pools:
  default:
    seed: 1
    mu: 0.3
    budget: {cap_usd: 10, period: month}
    baseline: {provider: posted, share: 0.25}
    providers: &providers
      - {id: bidder, price: {input: 1.1, cached_input: 0.3, output: 4.4}, bidding: {floor: 0.25}}
      - {id: posted, price: {input: 0.7, output: 2.9}}
  paper:
    seed: 2
    policy: paper
    horizon: 1000
    providers: *providers
