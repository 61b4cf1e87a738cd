from routerd.v1 import feedback_pb2 as _feedback_pb2
from routerd.v1 import route_pb2 as _route_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ObserveRequest(_message.Message):
    __slots__ = ("observations",)
    OBSERVATIONS_FIELD_NUMBER: _ClassVar[int]
    observations: _containers.RepeatedCompositeFieldContainer[Observation]
    def __init__(self, observations: _Optional[_Iterable[_Union[Observation, _Mapping]]] = ...) -> None: ...

class Observation(_message.Message):
    __slots__ = ("pool", "prompt", "messages", "embedding", "labels", "provider", "reward", "usage", "traits")
    class LabelsEntry(_message.Message):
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
    LABELS_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    USAGE_FIELD_NUMBER: _ClassVar[int]
    TRAITS_FIELD_NUMBER: _ClassVar[int]
    pool: str
    prompt: str
    messages: _containers.RepeatedCompositeFieldContainer[_route_pb2.Message]
    embedding: _containers.RepeatedScalarFieldContainer[float]
    labels: _containers.ScalarMap[str, str]
    provider: str
    reward: float
    usage: _feedback_pb2.Usage
    traits: _route_pb2.Traits
    def __init__(self, pool: _Optional[str] = ..., prompt: _Optional[str] = ..., messages: _Optional[_Iterable[_Union[_route_pb2.Message, _Mapping]]] = ..., embedding: _Optional[_Iterable[float]] = ..., labels: _Optional[_Mapping[str, str]] = ..., provider: _Optional[str] = ..., reward: _Optional[float] = ..., usage: _Optional[_Union[_feedback_pb2.Usage, _Mapping]] = ..., traits: _Optional[_Union[_route_pb2.Traits, _Mapping]] = ...) -> None: ...

class ObserveResponse(_message.Message):
    __slots__ = ("applied",)
    APPLIED_FIELD_NUMBER: _ClassVar[int]
    applied: int
    def __init__(self, applied: _Optional[int] = ...) -> None: ...
