# What every client must do. Each scenario has a daemon of its own, and a client made with `client`.
#
# A step is one of:
#   route, feedback, answer, flush, close, stats   calls the client; `with` holds the arguments
#   kill, start, pause, resume                     signals or starts the daemon
#   totals, decision, storage                      asks the daemon itself; `decision` is the latest one
# `want` lists fields that the result must have; "*" is any value but an empty one. A step runs
# `times` times, or with `eventually` until it gets what it wants. In `with`, $next is the oldest
# decision id not used yet, $last is the latest, $words:N is N words, and <bad> is text that is
# not Unicode. Unless a scenario sets timeout_ms, it is long enough for a busy machine.

pools:
  default:
    providers:
      - {id: small, price: {input: 0.1, output: 0.4}, context_window: 8000}
      - {id: large, price: {input: 2, output: 8}, capabilities: [vision]}
  capped:
    budget: {cap_usd: 0.000001, period: month, at_cap: refuse}
    providers:
      - {id: large, price: {input: 2, output: 8}}

scenarios:
  routes and reports:
    steps:
      - do: route
        with: {prompt: Name a prime., require: [vision], labels: {task: math}, input_tokens: 12, explain: true}
        want: {provider: large, decision_id: "*", input_price: 2, candidates: 2, fallback_cause: ""}
      - do: feedback
        with: {decision_id: $last, outcome: ok, usage: {input_tokens: 12, output_tokens: 30, cached_input_tokens: 4}}
      - {do: feedback, with: {decision_id: $last, reward: 0}, want: {ok: true}}
      - {do: feedback, with: {decision_id: $last, reward: 1}}
      - {do: flush, want: {ok: true}}
      - {do: stats, want: {pending: 0, applied: 2, duplicate: 1, rejected: 0, dropped: 0, heard: []}}
      - {do: decision, want: {reward: 0, input_tokens: 12, labels: {task: math}}}
      - {do: totals, want: {rewards: 1, settled: 1, input_tokens: 12, output_tokens: 30, cached_input_tokens: 4}}

  routes a chat and reports a failure:
    steps:
      - do: route
        with: {messages: [{role: system, content: Be brief.}, {role: user, content: "こんにちは 👋"}], session_id: s}
        want: {provider: "*", fallbacks: 1}
      - {do: feedback, with: {decision_id: $last, provider: small, outcome: rate_limited, retry_after_seconds: 600}}
      - {do: flush, want: {ok: true}}
      - {do: decision, want: {failures: [{provider: small, outcome: OUTCOME_RATE_LIMITED}]}}
      - {do: route, with: {prompt: hello}, want: {provider: large}}

  routes a million tokens:
    steps:
      - {do: route, with: {prompt: "$words:1000000"}, want: {provider: large, decision_id: "*"}}

  routes a prompt that is not Unicode:
    steps:
      - {do: route, with: {prompt: "cut <bad> short"}, want: {decision_id: "*"}}
      - {do: route, with: {messages: [{role: user, content: "<bad>"}]}, want: {decision_id: "*"}}

  does not hide mistakes or refusals:
    client: {fallback: spare}
    steps:
      - {do: route, with: {prompt: hi, pool: nowhere}, want: {error: NOT_FOUND}}
      - {do: route, with: {prompt: hi, input_tokens: -1}, want: {error: INVALID_ARGUMENT}}
      - {do: route, with: {prompt: hi, require: [vision], deny: [large]}, want: {error: FAILED_PRECONDITION}}
      - {do: route, with: {prompt: hi, pool: capped, max_output_tokens: 1000}, want: {error: RESOURCE_EXHAUSTED}}

  falls back while the daemon is down:
    client: {fallback: spare}
    steps:
      - {do: kill}
      - {do: route, with: {prompt: hi}, want: {provider: spare, decision_id: "", fallback_cause: UNAVAILABLE}}
      - {do: feedback, with: {decision_id: $last, reward: 1}, want: {ok: true}}
      - {do: feedback, with: {decision_id: $last, outcome: ok, response_id: resp_1}, want: {ok: true}}
      - {do: answer, with: {decision_id: $last, path: /v1/responses, request: "{}", response: "{}"}, want: {ok: true}}
      - {do: stats, want: {pending: 0, rejected: 0, dropped: 0, heard: [UNAVAILABLE]}}
      - {do: route, with: {prompt: hi, fallback: other}, want: {provider: other}}
      - {do: route, with: {prompt: hi, deny: [spare]}, want: {error: UNAVAILABLE}}
      - {do: route, with: {prompt: hi, allow: [small]}, want: {error: UNAVAILABLE}}
      - {do: start}
      - {do: route, with: {prompt: hi}, eventually: true, want: {decision_id: "*"}}

  fails without a fallback:
    steps:
      - {do: kill}
      - {do: route, with: {prompt: hi}, want: {error: UNAVAILABLE}}

  falls back at the default deadline:
    client: {fallback: spare, timeout_ms: null}
    steps:
      - {do: route, with: {prompt: hi}, eventually: true, want: {decision_id: "*"}}
      - {do: pause}
      - {do: route, with: {prompt: hi}, want: {provider: spare, fallback_cause: DEADLINE_EXCEEDED}}
      - {do: resume}
      - {do: route, with: {prompt: hi}, eventually: true, want: {decision_id: "*"}}

  loses no feedback when the daemon is killed in mid-stream:
    steps:
      - {do: route, with: {prompt: hi}, times: 600}
      - {do: storage, eventually: true, want: {pending_decisions: 0}} # only then are the decisions durable
      # The first kill races with commits and acknowledgements.
      - &report
        do: feedback
        with: {decision_id: $next, reward: 0.5, usage: {input_tokens: 1, output_tokens: 2}}
        times: 150
        want: {ok: true}
      - {do: kill}
      - *report
      - {do: start}
      - {do: flush, want: {ok: true}}
      # The second finds a batch sent and certainly not answered.
      - {do: pause}
      - *report
      - {do: stats, want: {pending: 150}}
      - {do: kill}
      - {do: start}
      - *report
      - {do: close, want: {ok: true}}
      - {do: stats, want: {pending: 0, rejected: 0, dropped: 0}}
      - {do: totals, want: {rewards: 600, reward_sum: 300, settled: 600, output_tokens: 1200}}

  sends a backlog of several batches:
    steps:
      - {do: route, with: {prompt: hi}}
      - {do: pause}
      - {do: feedback, with: {decision_id: $last, reward: 1}, times: 2100}
      - {do: resume}
      - {do: close, want: {ok: true}}
      - {do: stats, want: {applied: 1, duplicate: 2099}}

  bounds the queue and tells of drops:
    client: {queue_size: 3}
    steps:
      - {do: route, with: {prompt: hi}, times: 4}
      - {do: pause}
      - {do: feedback, with: {decision_id: $next, reward: 1}, times: 3, want: {ok: true}}
      - {do: feedback, with: {decision_id: $next, reward: 1}, want: {ok: false}}
      - {do: flush, with: {timeout_ms: 50}, want: {ok: false}}
      - {do: stats, want: {pending: 3, dropped: 1, heard: [dropped]}}
      - {do: resume}
      - {do: flush, want: {ok: true}}
      - {do: totals, want: {rewards: 3}}

  gets past malformed events:
    steps:
      - {do: route, with: {prompt: hi}}
      - {do: feedback, with: {decision_id: $last, reward: 7}}
      - {do: feedback, with: {decision_id: never-issued, reward: 1}}
      - {do: feedback, with: {decision_id: "<bad>", reward: 1}}
      - {do: feedback, with: {decision_id: $last, provider: "$words:1000", reward: 1}, want: {ok: false}}
      - {do: feedback, with: {decision_id: $last, reward: 1}}
      - {do: flush, want: {ok: true}}
      - {do: stats, want: {pending: 0, applied: 1, rejected: 4, heard: [invalid, unknown]}}

  gives up at close and says so:
    steps:
      - {do: route, with: {prompt: hi}, times: 2}
      - {do: pause}
      - {do: feedback, with: {decision_id: $next, reward: 1}}
      - {do: close, with: {timeout_ms: 50}, want: {ok: false}}
      - {do: feedback, with: {decision_id: $next, reward: 1}, want: {ok: false}}
      - {do: stats, want: {pending: 0, dropped: 2, heard: [dropped]}}

  never waits or fails for an answer:
    steps:
      - {do: route, with: {prompt: hi}}
      - {do: pause}
      - {do: answer, with: {decision_id: $last, path: /v1/responses, request: "{}", response: "$words:7000000"}, want: {ok: false}}
      - &answer
        do: answer
        with: {decision_id: $last, path: /v1/responses, request: "{}", response: "cut <bad>"}
        times: 64
        want: {ok: true}
      - {<<: *answer, times: 1, want: {ok: false}}
      - {do: flush, with: {timeout_ms: 50}, want: {ok: false}}
      - {do: stats, want: {heard: [RESOURCE_EXHAUSTED]}}
      - {do: kill}
      - {do: flush, want: {ok: true}}
      - {do: stats, want: {heard: [RESOURCE_EXHAUSTED, UNAVAILABLE]}}
      - *answer

  joins the caller's trace:
    steps:
      - {do: route, with: {prompt: hi, trace_id: 0af7651916cd43dd8448eb211c80319c}}
      - {do: decision, want: {trace_id: 0af7651916cd43dd8448eb211c80319c}}

  works over a Unix socket:
    daemon: {socket: true}
    steps: &round-trip
      - {do: route, with: {prompt: hi}, want: {decision_id: "*"}}
      - {do: feedback, with: {decision_id: $last, reward: 1}}
      - {do: close, want: {ok: true}}
      - {do: stats, want: {applied: 1}}

  works over TLS with a token:
    daemon: {tls: true, token: gateway-token-for-tests}
    client: {tls: trusting, token: "gateway-token-for-tests\n"}
    steps: *round-trip

  works over mutual TLS:
    daemon: {tls: true, mutual: true}
    client: {tls: mutual}
    steps: *round-trip

  does not trust an unknown certificate:
    daemon: {tls: true}
    client: {tls: default roots}
    steps:
      - {do: route, with: {prompt: hi}, want: {error: UNAVAILABLE}}

  does not hide a wrong token:
    daemon: {token: gateway-token-for-tests}
    client: {token: wrong, fallback: spare}
    steps:
      - {do: route, with: {prompt: hi}, want: {error: UNAUTHENTICATED}}
      - {do: feedback, with: {decision_id: any, reward: 1}}
      - {do: stats, eventually: true, want: {pending: 1, heard: [UNAUTHENTICATED]}}
      - {do: close, with: {timeout_ms: 50}, want: {ok: false}}
