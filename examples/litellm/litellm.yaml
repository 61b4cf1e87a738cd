model_list:
  - model_name: small
    litellm_params: {model: openai/gpt-4o-mini}
  - model_name: large
    litellm_params: {model: openai/gpt-4o}
  - model_name: judge  # for trials
    litellm_params: {model: openai/gpt-4.1}
  # Requests for "auto" are routed. Its own deployment serves them while routerd is down.
  - model_name: auto
    litellm_params: {model: openai/gpt-4o}
    model_info: {routerd_pool: default}

litellm_settings:
  callbacks: [routerd.litellm.callback]

callback_settings:
  routerd: {address: "127.0.0.1:7410"}
