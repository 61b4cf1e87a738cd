from google.protobuf import timestamp_pb2 as _timestamp_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Breakdown(_message.Message):
    __slots__ = ("decisions", "since", "groupings")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    GROUPINGS_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    since: _timestamp_pb2.Timestamp
    groupings: _containers.RepeatedCompositeFieldContainer[Grouping]
    def __init__(self, decisions: _Optional[int] = ..., since: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., groupings: _Optional[_Iterable[_Union[Grouping, _Mapping]]] = ...) -> None: ...

class Grouping(_message.Message):
    __slots__ = ("by", "kinds", "rest")
    BY_FIELD_NUMBER: _ClassVar[int]
    KINDS_FIELD_NUMBER: _ClassVar[int]
    REST_FIELD_NUMBER: _ClassVar[int]
    by: str
    kinds: _containers.RepeatedCompositeFieldContainer[RequestKind]
    rest: RequestKind
    def __init__(self, by: _Optional[str] = ..., kinds: _Optional[_Iterable[_Union[RequestKind, _Mapping]]] = ..., rest: _Optional[_Union[RequestKind, _Mapping]] = ...) -> None: ...

class RequestKind(_message.Message):
    __slots__ = ("name", "decisions", "providers")
    class ProvidersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: KindProvider
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[KindProvider, _Mapping]] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    name: str
    decisions: int
    providers: _containers.MessageMap[str, KindProvider]
    def __init__(self, name: _Optional[str] = ..., decisions: _Optional[int] = ..., providers: _Optional[_Mapping[str, KindProvider]] = ...) -> None: ...

class KindProvider(_message.Message):
    __slots__ = ("served", "rewards", "reward_sum", "settled", "spent_usd", "estimated_usd", "chosen", "considered", "expected_reward_sum", "expected_cost_usd_sum")
    SERVED_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    REWARD_SUM_FIELD_NUMBER: _ClassVar[int]
    SETTLED_FIELD_NUMBER: _ClassVar[int]
    SPENT_USD_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_USD_FIELD_NUMBER: _ClassVar[int]
    CHOSEN_FIELD_NUMBER: _ClassVar[int]
    CONSIDERED_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_REWARD_SUM_FIELD_NUMBER: _ClassVar[int]
    EXPECTED_COST_USD_SUM_FIELD_NUMBER: _ClassVar[int]
    served: int
    rewards: int
    reward_sum: float
    settled: int
    spent_usd: float
    estimated_usd: float
    chosen: int
    considered: int
    expected_reward_sum: float
    expected_cost_usd_sum: float
    def __init__(self, served: _Optional[int] = ..., rewards: _Optional[int] = ..., reward_sum: _Optional[float] = ..., settled: _Optional[int] = ..., spent_usd: _Optional[float] = ..., estimated_usd: _Optional[float] = ..., chosen: _Optional[int] = ..., considered: _Optional[int] = ..., expected_reward_sum: _Optional[float] = ..., expected_cost_usd_sum: _Optional[float] = ...) -> None: ...
