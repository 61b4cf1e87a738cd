from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class SubmitAnswerRequest(_message.Message):
    __slots__ = ("decision_id", "path", "request", "response", "provider")
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    PATH_FIELD_NUMBER: _ClassVar[int]
    REQUEST_FIELD_NUMBER: _ClassVar[int]
    RESPONSE_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    path: str
    request: str
    response: str
    provider: str
    def __init__(self, decision_id: _Optional[str] = ..., path: _Optional[str] = ..., request: _Optional[str] = ..., response: _Optional[str] = ..., provider: _Optional[str] = ...) -> None: ...

class SubmitAnswerResponse(_message.Message):
    __slots__ = ("accepted",)
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    accepted: bool
    def __init__(self, accepted: bool = ...) -> None: ...
