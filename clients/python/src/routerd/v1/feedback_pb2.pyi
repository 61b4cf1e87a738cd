from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Outcome(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    OUTCOME_UNSPECIFIED: _ClassVar[Outcome]
    OUTCOME_OK: _ClassVar[Outcome]
    OUTCOME_ERROR: _ClassVar[Outcome]
    OUTCOME_RATE_LIMITED: _ClassVar[Outcome]
    OUTCOME_TIMEOUT: _ClassVar[Outcome]
    OUTCOME_CANCELLED: _ClassVar[Outcome]
    OUTCOME_REJECTED: _ClassVar[Outcome]

class AckStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ACK_STATUS_UNSPECIFIED: _ClassVar[AckStatus]
    ACK_STATUS_APPLIED: _ClassVar[AckStatus]
    ACK_STATUS_DUPLICATE: _ClassVar[AckStatus]
    ACK_STATUS_UNKNOWN: _ClassVar[AckStatus]
    ACK_STATUS_EXPIRED: _ClassVar[AckStatus]
    ACK_STATUS_INVALID: _ClassVar[AckStatus]
OUTCOME_UNSPECIFIED: Outcome
OUTCOME_OK: Outcome
OUTCOME_ERROR: Outcome
OUTCOME_RATE_LIMITED: Outcome
OUTCOME_TIMEOUT: Outcome
OUTCOME_CANCELLED: Outcome
OUTCOME_REJECTED: Outcome
ACK_STATUS_UNSPECIFIED: AckStatus
ACK_STATUS_APPLIED: AckStatus
ACK_STATUS_DUPLICATE: AckStatus
ACK_STATUS_UNKNOWN: AckStatus
ACK_STATUS_EXPIRED: AckStatus
ACK_STATUS_INVALID: AckStatus

class FeedbackRequest(_message.Message):
    __slots__ = ("events",)
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    events: _containers.RepeatedCompositeFieldContainer[FeedbackEvent]
    def __init__(self, events: _Optional[_Iterable[_Union[FeedbackEvent, _Mapping]]] = ...) -> None: ...

class FeedbackEvent(_message.Message):
    __slots__ = ("decision_id", "reward", "usage", "outcome", "provider", "retry_after_seconds", "waited_seconds", "latency_seconds", "first_token_seconds", "pool", "reference", "session_id", "response_id", "trace_id", "usage_json", "quota", "http_status", "error_body", "headers")
    class HeadersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    USAGE_FIELD_NUMBER: _ClassVar[int]
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    RETRY_AFTER_SECONDS_FIELD_NUMBER: _ClassVar[int]
    WAITED_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LATENCY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    FIRST_TOKEN_SECONDS_FIELD_NUMBER: _ClassVar[int]
    POOL_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    SESSION_ID_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_ID_FIELD_NUMBER: _ClassVar[int]
    TRACE_ID_FIELD_NUMBER: _ClassVar[int]
    USAGE_JSON_FIELD_NUMBER: _ClassVar[int]
    QUOTA_FIELD_NUMBER: _ClassVar[int]
    HTTP_STATUS_FIELD_NUMBER: _ClassVar[int]
    ERROR_BODY_FIELD_NUMBER: _ClassVar[int]
    HEADERS_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    reward: float
    usage: Usage
    outcome: Outcome
    provider: str
    retry_after_seconds: float
    waited_seconds: float
    latency_seconds: float
    first_token_seconds: float
    pool: str
    reference: str
    session_id: str
    response_id: str
    trace_id: str
    usage_json: str
    quota: Quota
    http_status: int
    error_body: str
    headers: _containers.ScalarMap[str, str]
    def __init__(self, decision_id: _Optional[str] = ..., reward: _Optional[float] = ..., usage: _Optional[_Union[Usage, _Mapping]] = ..., outcome: _Optional[_Union[Outcome, str]] = ..., provider: _Optional[str] = ..., retry_after_seconds: _Optional[float] = ..., waited_seconds: _Optional[float] = ..., latency_seconds: _Optional[float] = ..., first_token_seconds: _Optional[float] = ..., pool: _Optional[str] = ..., reference: _Optional[str] = ..., session_id: _Optional[str] = ..., response_id: _Optional[str] = ..., trace_id: _Optional[str] = ..., usage_json: _Optional[str] = ..., quota: _Optional[_Union[Quota, _Mapping]] = ..., http_status: _Optional[int] = ..., error_body: _Optional[str] = ..., headers: _Optional[_Mapping[str, str]] = ...) -> None: ...

class Quota(_message.Message):
    __slots__ = ("remaining_requests", "remaining_tokens", "requests_reset_seconds", "tokens_reset_seconds")
    REMAINING_REQUESTS_FIELD_NUMBER: _ClassVar[int]
    REMAINING_TOKENS_FIELD_NUMBER: _ClassVar[int]
    REQUESTS_RESET_SECONDS_FIELD_NUMBER: _ClassVar[int]
    TOKENS_RESET_SECONDS_FIELD_NUMBER: _ClassVar[int]
    remaining_requests: int
    remaining_tokens: int
    requests_reset_seconds: float
    tokens_reset_seconds: float
    def __init__(self, remaining_requests: _Optional[int] = ..., remaining_tokens: _Optional[int] = ..., requests_reset_seconds: _Optional[float] = ..., tokens_reset_seconds: _Optional[float] = ...) -> None: ...

class Usage(_message.Message):
    __slots__ = ("input_tokens", "output_tokens", "cached_input_tokens", "cache_write_tokens", "cache_write_1h_tokens", "estimated", "audio_input_tokens", "image_input_tokens", "cached_audio_tokens", "reasoning_tokens", "audio_output_tokens", "image_output_tokens", "web_searches", "service_tier", "speed", "region", "steps", "model")
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    CACHED_INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    CACHE_WRITE_TOKENS_FIELD_NUMBER: _ClassVar[int]
    CACHE_WRITE_1H_TOKENS_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_FIELD_NUMBER: _ClassVar[int]
    AUDIO_INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    IMAGE_INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    CACHED_AUDIO_TOKENS_FIELD_NUMBER: _ClassVar[int]
    REASONING_TOKENS_FIELD_NUMBER: _ClassVar[int]
    AUDIO_OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    IMAGE_OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    WEB_SEARCHES_FIELD_NUMBER: _ClassVar[int]
    SERVICE_TIER_FIELD_NUMBER: _ClassVar[int]
    SPEED_FIELD_NUMBER: _ClassVar[int]
    REGION_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    input_tokens: int
    output_tokens: int
    cached_input_tokens: int
    cache_write_tokens: int
    cache_write_1h_tokens: int
    estimated: bool
    audio_input_tokens: int
    image_input_tokens: int
    cached_audio_tokens: int
    reasoning_tokens: int
    audio_output_tokens: int
    image_output_tokens: int
    web_searches: int
    service_tier: str
    speed: str
    region: str
    steps: _containers.RepeatedCompositeFieldContainer[Usage]
    model: str
    def __init__(self, input_tokens: _Optional[int] = ..., output_tokens: _Optional[int] = ..., cached_input_tokens: _Optional[int] = ..., cache_write_tokens: _Optional[int] = ..., cache_write_1h_tokens: _Optional[int] = ..., estimated: bool = ..., audio_input_tokens: _Optional[int] = ..., image_input_tokens: _Optional[int] = ..., cached_audio_tokens: _Optional[int] = ..., reasoning_tokens: _Optional[int] = ..., audio_output_tokens: _Optional[int] = ..., image_output_tokens: _Optional[int] = ..., web_searches: _Optional[int] = ..., service_tier: _Optional[str] = ..., speed: _Optional[str] = ..., region: _Optional[str] = ..., steps: _Optional[_Iterable[_Union[Usage, _Mapping]]] = ..., model: _Optional[str] = ...) -> None: ...

class FeedbackResponse(_message.Message):
    __slots__ = ("acks",)
    ACKS_FIELD_NUMBER: _ClassVar[int]
    acks: _containers.RepeatedCompositeFieldContainer[Ack]
    def __init__(self, acks: _Optional[_Iterable[_Union[Ack, _Mapping]]] = ...) -> None: ...

class Ack(_message.Message):
    __slots__ = ("decision_id", "status", "message")
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    MESSAGE_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    status: AckStatus
    message: str
    def __init__(self, decision_id: _Optional[str] = ..., status: _Optional[_Union[AckStatus, str]] = ..., message: _Optional[str] = ...) -> None: ...
