# Quality matters too, so the bidder's wins fall gradually as its bid rises.
pools:
  default:
    value_usd: 0.002
    mu: 0.2
    providers:
      - {id: bidder, price: {input: 0.5, output: 1}, bidding: {floor: 0.3, bid: 0.5}}
      - {id: other, price: {input: 0.4, output: 1}, bidding: {floor: 0.2, prior: lognormal, bid: 0.5}}
      - {id: posted, price: {input: 0.3, output: 0.6}}
