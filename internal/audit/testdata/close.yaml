# The bidder's lowest and highest bids are so close that what a bid changes in learning can outweigh it.
# Output is free, so that a run of the policy paper owes nothing to the learner of lengths.
pools:
  default:
    value_usd: 0.0004
    providers:
      - {id: bidder, price: {input: 1, output: 0}, bidding: {floor: 0.995, prior: none, bid: 1}}
      - {id: rival, price: {input: 0.1, output: 0}}
      - {id: third, price: {input: 0.2, output: 0}}
