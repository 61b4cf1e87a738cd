# Price is all that matters: the bidder wins up to a bid of 0.6.
pools:
  default:
    value_usd: 0.000001
    mu: 0.1
    providers:
      - {id: bidder, price: {input: 1, output: 0}, bidding: {prior: none, bid: 0.5}}
      - {id: rival, price: {input: 0.6, output: 0}}
