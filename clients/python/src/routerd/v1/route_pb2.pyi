from google.protobuf import timestamp_pb2 as _timestamp_pb2
from routerd.v1 import feedback_pb2 as _feedback_pb2
from routerd.v1 import ledger_pb2 as _ledger_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Reason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    REASON_UNSPECIFIED: _ClassVar[Reason]
    REASON_BEST_SCORE: _ClassVar[Reason]
    REASON_EXPLORATION: _ClassVar[Reason]
    REASON_AUCTION: _ClassVar[Reason]
    REASON_RESERVE: _ClassVar[Reason]
    REASON_CONSTRAINT: _ClassVar[Reason]
    REASON_COOLDOWN: _ClassVar[Reason]
    REASON_PROBE: _ClassVar[Reason]
    REASON_BUDGET_PACING: _ClassVar[Reason]
    REASON_BUDGET_CAP: _ClassVar[Reason]
    REASON_SESSION: _ClassVar[Reason]
    REASON_BASELINE: _ClassVar[Reason]
    REASON_SHADOW: _ClassVar[Reason]
    REASON_EMBEDDER_FAILED: _ClassVar[Reason]
    REASON_RATE_LIMIT: _ClassVar[Reason]
    REASON_HEALTH_CHECK: _ClassVar[Reason]
    REASON_KEEP_QUALITY: _ClassVar[Reason]

class Exclusion(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    EXCLUSION_UNSPECIFIED: _ClassVar[Exclusion]
    EXCLUSION_NOT_ALLOWED: _ClassVar[Exclusion]
    EXCLUSION_DENIED: _ClassVar[Exclusion]
    EXCLUSION_CAPABILITY: _ClassVar[Exclusion]
    EXCLUSION_CONTEXT_WINDOW: _ClassVar[Exclusion]
    EXCLUSION_MAX_COST: _ClassVar[Exclusion]
    EXCLUSION_BUDGET: _ClassVar[Exclusion]
    EXCLUSION_COOLDOWN: _ClassVar[Exclusion]
    EXCLUSION_RATE_LIMIT: _ClassVar[Exclusion]
    EXCLUSION_PINNED: _ClassVar[Exclusion]
REASON_UNSPECIFIED: Reason
REASON_BEST_SCORE: Reason
REASON_EXPLORATION: Reason
REASON_AUCTION: Reason
REASON_RESERVE: Reason
REASON_CONSTRAINT: Reason
REASON_COOLDOWN: Reason
REASON_PROBE: Reason
REASON_BUDGET_PACING: Reason
REASON_BUDGET_CAP: Reason
REASON_SESSION: Reason
REASON_BASELINE: Reason
REASON_SHADOW: Reason
REASON_EMBEDDER_FAILED: Reason
REASON_RATE_LIMIT: Reason
REASON_HEALTH_CHECK: Reason
REASON_KEEP_QUALITY: Reason
EXCLUSION_UNSPECIFIED: Exclusion
EXCLUSION_NOT_ALLOWED: Exclusion
EXCLUSION_DENIED: Exclusion
EXCLUSION_CAPABILITY: Exclusion
EXCLUSION_CONTEXT_WINDOW: Exclusion
EXCLUSION_MAX_COST: Exclusion
EXCLUSION_BUDGET: Exclusion
EXCLUSION_COOLDOWN: Exclusion
EXCLUSION_RATE_LIMIT: Exclusion
EXCLUSION_PINNED: Exclusion

class RouteRequest(_message.Message):
    __slots__ = ("pool", "prompt", "messages", "embedding", "input_tokens", "max_output_tokens", "labels", "require", "session_id", "explain", "allow", "deny", "max_cost_usd", "reference", "deadline_seconds", "body", "path", "headers", "traits")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    class HeadersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROMPT_FIELD_NUMBER: _ClassVar[int]
    MESSAGES_FIELD_NUMBER: _ClassVar[int]
    EMBEDDING_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    MAX_OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    REQUIRE_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    EXPLAIN_FIELD_NUMBER: _ClassVar[int]
    ALLOW_FIELD_NUMBER: _ClassVar[int]
    DENY_FIELD_NUMBER: _ClassVar[int]
    MAX_COST_USD_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    DEADLINE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    BODY_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    HEADERS_FIELD_NUMBER: _ClassVar[int]
    TRAITS_FIELD_NUMBER: _ClassVar[int]
    pool: str
    prompt: str
    messages: _containers.RepeatedCompositeFieldContainer[Message]
    embedding: _containers.RepeatedScalarFieldContainer[float]
    input_tokens: int
    max_output_tokens: int
    labels: _containers.ScalarMap[str, str]
    require: _containers.RepeatedScalarFieldContainer[str]
    session_id: str
    explain: bool
    allow: _containers.RepeatedScalarFieldContainer[str]
    deny: _containers.RepeatedScalarFieldContainer[str]
    max_cost_usd: float
    reference: str
    deadline_seconds: float
    body: str
    path: str
    headers: _containers.ScalarMap[str, str]
    traits: Traits
    def __init__(self, pool: _Optional[str] = ..., prompt: _Optional[str] = ..., messages: _Optional[_Iterable[_Union[Message, _Mapping]]] = ..., embedding: _Optional[_Iterable[float]] = ..., input_tokens: _Optional[int] = ..., max_output_tokens: _Optional[int] = ..., labels: _Optional[_Mapping[str, str]] = ..., require: _Optional[_Iterable[str]] = ..., session_id: _Optional[str] = ..., explain: bool = ..., allow: _Optional[_Iterable[str]] = ..., deny: _Optional[_Iterable[str]] = ..., max_cost_usd: _Optional[float] = ..., reference: _Optional[str] = ..., deadline_seconds: _Optional[float] = ..., body: _Optional[str] = ..., path: _Optional[str] = ..., headers: _Optional[_Mapping[str, str]] = ..., traits: _Optional[_Union[Traits, _Mapping]] = ...) -> None: ...

class Traits(_message.Message):
    __slots__ = ("tools", "response_format", "uses", "input_tokens_high", "truncate", "answers", "pinned", "held_history", "cache_seconds", "service_tier", "max_web_searches", "first_turn", "region", "require_holder", "opening", "session_inferred")
    TOOLS_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_FORMAT_FIELD_NUMBER: _ClassVar[int]
    USES_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_HIGH_FIELD_NUMBER: _ClassVar[int]
    TRUNCATE_FIELD_NUMBER: _ClassVar[int]
    ANSWERS_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    HELD_HISTORY_FIELD_NUMBER: _ClassVar[int]
    CACHE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SERVICE_TIER_FIELD_NUMBER: _ClassVar[int]
    MAX_WEB_SEARCHES_FIELD_NUMBER: _ClassVar[int]
    FIRST_TURN_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    REQUIRE_HOLDER_FIELD_NUMBER: _ClassVar[int]
    OPENING_FIELD_NUMBER: _ClassVar[int]
    SESSION_INFERRED_FIELD_NUMBER: _ClassVar[int]
    tools: _containers.RepeatedScalarFieldContainer[str]
    response_format: str
    uses: _containers.RepeatedScalarFieldContainer[str]
    input_tokens_high: int
    truncate: bool
    answers: int
    pinned: bool
    held_history: str
    cache_seconds: int
    service_tier: str
    max_web_searches: int
    first_turn: bool
    region: str
    require_holder: bool
    opening: int
    session_inferred: bool
    def __init__(self, tools: _Optional[_Iterable[str]] = ..., response_format: _Optional[str] = ..., uses: _Optional[_Iterable[str]] = ..., input_tokens_high: _Optional[int] = ..., truncate: bool = ..., answers: _Optional[int] = ..., pinned: bool = ..., held_history: _Optional[str] = ..., cache_seconds: _Optional[int] = ..., service_tier: _Optional[str] = ..., max_web_searches: _Optional[int] = ..., first_turn: bool = ..., region: _Optional[str] = ..., require_holder: bool = ..., opening: _Optional[int] = ..., session_inferred: bool = ...) -> None: ...

class Message(_message.Message):
    __slots__ = ("role", "content")
    ROLE_FIELD_NUMBER: _ClassVar[int]
    CONTENT_FIELD_NUMBER: _ClassVar[int]
    role: str
    content: str
    def __init__(self, role: _Optional[str] = ..., content: _Optional[str] = ...) -> None: ...

class RouteResponse(_message.Message):
    __slots__ = ("decision_id", "provider", "fallbacks", "reason", "expected_cost_usd", "price", "candidates", "wants_answer", "send_as", "pinned")
    class SendAsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    FALLBACKS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_COST_USD_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    WANTS_ANSWER_FIELD_NUMBER: _ClassVar[int]
    SEND_AS_FIELD_NUMBER: _ClassVar[int]
    PINNED_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    provider: str
    fallbacks: _containers.RepeatedScalarFieldContainer[str]
    reason: Reason
    expected_cost_usd: float
    price: Price
    candidates: _containers.RepeatedCompositeFieldContainer[Candidate]
    wants_answer: bool
    send_as: _containers.ScalarMap[str, str]
    pinned: bool
    def __init__(self, decision_id: _Optional[str] = ..., provider: _Optional[str] = ..., fallbacks: _Optional[_Iterable[str]] = ..., reason: _Optional[_Union[Reason, str]] = ..., expected_cost_usd: _Optional[float] = ..., price: _Optional[_Union[Price, _Mapping]] = ..., candidates: _Optional[_Iterable[_Union[Candidate, _Mapping]]] = ..., wants_answer: bool = ..., send_as: _Optional[_Mapping[str, str]] = ..., pinned: bool = ...) -> None: ...

class Price(_message.Message):
    __slots__ = ("input", "output", "cached_input", "cache_write", "cache_write_1h")
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    CACHED_INPUT_FIELD_NUMBER: _ClassVar[int]
    CACHE_WRITE_FIELD_NUMBER: _ClassVar[int]
    CACHE_WRITE_1H_FIELD_NUMBER: _ClassVar[int]
    input: float
    output: float
    cached_input: float
    cache_write: float
    cache_write_1h: float
    def __init__(self, input: _Optional[float] = ..., output: _Optional[float] = ..., cached_input: _Optional[float] = ..., cache_write: _Optional[float] = ..., cache_write_1h: _Optional[float] = ...) -> None: ...

class Candidate(_message.Message):
    __slots__ = ("provider", "value", "width", "score", "expected_cost_usd", "exclusion", "penalty", "failure_rate", "expected_seconds")
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    VALUE_FIELD_NUMBER: _ClassVar[int]
    WIDTH_FIELD_NUMBER: _ClassVar[int]
    SCORE_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_COST_USD_FIELD_NUMBER: _ClassVar[int]
    EXCLUSION_FIELD_NUMBER: _ClassVar[int]
    PENALTY_FIELD_NUMBER: _ClassVar[int]
    FAILURE_RATE_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_SECONDS_FIELD_NUMBER: _ClassVar[int]
    provider: str
    value: float
    width: float
    score: float
    expected_cost_usd: float
    exclusion: Exclusion
    penalty: float
    failure_rate: float
    expected_seconds: float
    def __init__(self, provider: _Optional[str] = ..., value: _Optional[float] = ..., width: _Optional[float] = ..., score: _Optional[float] = ..., expected_cost_usd: _Optional[float] = ..., exclusion: _Optional[_Union[Exclusion, str]] = ..., penalty: _Optional[float] = ..., failure_rate: _Optional[float] = ..., expected_seconds: _Optional[float] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("decision_id", "time", "pool", "provider", "fallbacks", "reason", "expected_cost_usd", "price", "candidates", "input_tokens", "labels", "stage", "teaches", "cost_weight", "shadow_provider", "reward", "failures", "settlement", "trace_id", "other_charges")
    class LabelsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    FALLBACKS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_COST_USD_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    CANDIDATES_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    STAGE_FIELD_NUMBER: _ClassVar[int]
    TEACHES_FIELD_NUMBER: _ClassVar[int]
    COST_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    SHADOW_PROVIDER_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    SETTLEMENT_FIELD_NUMBER: _ClassVar[int]
    TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    OTHER_CHARGES_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    time: _timestamp_pb2.Timestamp
    pool: str
    provider: str
    fallbacks: _containers.RepeatedScalarFieldContainer[str]
    reason: Reason
    expected_cost_usd: float
    price: Price
    candidates: _containers.RepeatedCompositeFieldContainer[Candidate]
    input_tokens: int
    labels: _containers.ScalarMap[str, str]
    stage: int
    teaches: bool
    cost_weight: float
    shadow_provider: str
    reward: float
    failures: _containers.RepeatedCompositeFieldContainer[Failure]
    settlement: _ledger_pb2.LedgerLine
    trace_id: str
    other_charges: _containers.RepeatedCompositeFieldContainer[_ledger_pb2.LedgerLine]
    def __init__(self, decision_id: _Optional[str] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., pool: _Optional[str] = ..., provider: _Optional[str] = ..., fallbacks: _Optional[_Iterable[str]] = ..., reason: _Optional[_Union[Reason, str]] = ..., expected_cost_usd: _Optional[float] = ..., price: _Optional[_Union[Price, _Mapping]] = ..., candidates: _Optional[_Iterable[_Union[Candidate, _Mapping]]] = ..., input_tokens: _Optional[int] = ..., labels: _Optional[_Mapping[str, str]] = ..., stage: _Optional[int] = ..., teaches: bool = ..., cost_weight: _Optional[float] = ..., shadow_provider: _Optional[str] = ..., reward: _Optional[float] = ..., failures: _Optional[_Iterable[_Union[Failure, _Mapping]]] = ..., settlement: _Optional[_Union[_ledger_pb2.LedgerLine, _Mapping]] = ..., trace_id: _Optional[str] = ..., other_charges: _Optional[_Iterable[_Union[_ledger_pb2.LedgerLine, _Mapping]]] = ...) -> None: ...

class Failure(_message.Message):
    __slots__ = ("provider", "outcome")
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    provider: str
    outcome: _feedback_pb2.Outcome
    def __init__(self, provider: _Optional[str] = ..., outcome: _Optional[_Union[_feedback_pb2.Outcome, str]] = ...) -> None: ...

class GetDecisionRequest(_message.Message):
    __slots__ = ("decision_id",)
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    def __init__(self, decision_id: _Optional[str] = ...) -> None: ...

class GetDecisionResponse(_message.Message):
    __slots__ = ("decision",)
    DECISION_FIELD_NUMBER: _ClassVar[int]
    decision: Decision
    def __init__(self, decision: _Optional[_Union[Decision, _Mapping]] = ...) -> None: ...

class ListDecisionsRequest(_message.Message):
    __slots__ = ("pool", "limit")
    POOL_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    pool: str
    limit: int
    def __init__(self, pool: _Optional[str] = ..., limit: _Optional[int] = ...) -> None: ...

class ListDecisionsResponse(_message.Message):
    __slots__ = ("decisions",)
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    decisions: _containers.RepeatedCompositeFieldContainer[Decision]
    def __init__(self, decisions: _Optional[_Iterable[_Union[Decision, _Mapping]]] = ...) -> None: ...
