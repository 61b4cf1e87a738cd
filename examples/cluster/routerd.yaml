# Every replica has the same file. run.sh changes only the replica's name.
cluster:
  nats: nats://127.0.0.1:14221,nats://127.0.0.1:14222,nats://127.0.0.1:14223
  replica: a
pools:
  default:
    providers:
      - id: small
        price: {input: 0.15, output: 0.60}
      - id: large
        price: {input: 2.50, output: 10.00}
