from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class History(_message.Message):
    __slots__ = ("step_seconds", "steps", "time")
    STEP_SECONDS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    step_seconds: int
    steps: _containers.RepeatedCompositeFieldContainer[HistoryStep]
    time: _timestamp_pb2.Timestamp
    def __init__(self, step_seconds: _Optional[int] = ..., steps: _Optional[_Iterable[_Union[HistoryStep, _Mapping]]] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class HistoryStep(_message.Message):
    __slots__ = ("start", "providers", "trials_usd", "cost_share", "reward_share", "measured")
    class ProvidersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: ProviderStep
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[ProviderStep, _Mapping]] = ...) -> None: ...
    START_FIELD_NUMBER: _ClassVar[int]
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    TRIALS_USD_FIELD_NUMBER: _ClassVar[int]
    COST_SHARE_FIELD_NUMBER: _ClassVar[int]
    REWARD_SHARE_FIELD_NUMBER: _ClassVar[int]
    MEASURED_FIELD_NUMBER: _ClassVar[int]
    start: int
    providers: _containers.MessageMap[str, ProviderStep]
    trials_usd: float
    cost_share: float
    reward_share: float
    measured: bool
    def __init__(self, start: _Optional[int] = ..., providers: _Optional[_Mapping[str, ProviderStep]] = ..., trials_usd: _Optional[float] = ..., cost_share: _Optional[float] = ..., reward_share: _Optional[float] = ..., measured: bool = ...) -> None: ...

class ProviderStep(_message.Message):
    __slots__ = ("decisions", "rewards", "reward_sum", "spent_usd", "estimated_usd", "failures", "cooldown_seconds", "latency_seconds", "first_token_seconds", "timed_calls")
    class FailuresEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: int
        def __init__(self, key: _Optional[str] = ..., value: _Optional[int] = ...) -> None: ...
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    REWARD_SUM_FIELD_NUMBER: _ClassVar[int]
    SPENT_USD_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_USD_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    COOLDOWN_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LATENCY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    FIRST_TOKEN_SECONDS_FIELD_NUMBER: _ClassVar[int]
    TIMED_CALLS_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    rewards: int
    reward_sum: float
    spent_usd: float
    estimated_usd: float
    failures: _containers.ScalarMap[str, int]
    cooldown_seconds: float
    latency_seconds: float
    first_token_seconds: float
    timed_calls: int
    def __init__(self, decisions: _Optional[int] = ..., rewards: _Optional[int] = ..., reward_sum: _Optional[float] = ..., spent_usd: _Optional[float] = ..., estimated_usd: _Optional[float] = ..., failures: _Optional[_Mapping[str, int]] = ..., cooldown_seconds: _Optional[float] = ..., latency_seconds: _Optional[float] = ..., first_token_seconds: _Optional[float] = ..., timed_calls: _Optional[int] = ...) -> None: ...
