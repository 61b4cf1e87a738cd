# Four hosts of one model, at one list price. Each may bid down to 30% of it.
pools:
  default:
    payment: critical
    seed: 1 # so that both rounds get the same draws; leave it out in production
    providers:
      - {id: alder, model: llama, price: {input: 1, output: 3}, bidding: {floor: 0.3}}
      - {id: birch, model: llama, price: {input: 1, output: 3}, bidding: {floor: 0.3}}
      - {id: cedar, model: llama, price: {input: 1, output: 3}, bidding: {floor: 0.3}}
      - {id: damson, model: llama, price: {input: 1, output: 3}, bidding: {floor: 0.3}}

# A host's token sets its own bid and reads its own ledger, and nothing else.
auth:
  tokens:
    - {role: admin, file: buyer.token}
    - {role: bidder, file: alder.token, provider: alder}
    - {role: bidder, file: birch.token, provider: birch}
    - {role: bidder, file: cedar.token, provider: cedar}
    - {role: bidder, file: damson.token, provider: damson}

log: {level: warn}
