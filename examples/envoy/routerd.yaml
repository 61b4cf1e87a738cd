# A request whose model is "auto" or "auto-claude" is routed. A provider's id is the model name
# that it is sent. Bodies are not translated, so the providers of a pool must speak the same API.
pools:
  auto: # OpenAI Chat and Responses
    providers:
      - id: llama-3.1-8b
        price: {input: 0.05, output: 0.08}
        context_window: 16000
      - id: gpt-4.1
        price: {input: 2, cached_input: 0.5, output: 8}
        context_window: 1000000
        capabilities: [tools, vision]
  auto-claude: # Anthropic Messages
    providers:
      - id: claude-haiku-4-5
        price: {input: 1, cached_input: 0.1, output: 5}
        context_window: 200000
        capabilities: [tools, vision]
      - id: claude-sonnet-4-5
        price: {input: 3, cached_input: 0.3, output: 15}
        context_window: 200000
        capabilities: [tools, vision]
