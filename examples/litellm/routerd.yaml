# Each id is a model_name in litellm.yaml. The model_info.id of one deployment would do too.
pools:
  default:
    providers:
      - id: small
        price: {input: 0.15, output: 0.60, cached_input: 0.075}
        context_window: 128000
        capabilities: [tools]
      - id: large
        price: {input: 2.50, output: 10.00, cached_input: 1.25}
        context_window: 128000
        capabilities: [tools, vision]

    # To have routerd grade its own traffic, give it the proxy's key and add these:
    # trials: {url: "http://127.0.0.1:4000", api_key_env: LITELLM_MASTER_KEY}
    # grader: {checks: true, judge: {model: judge, price: {input: 2, output: 8}}}
