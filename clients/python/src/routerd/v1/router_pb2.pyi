from routerd.v1 import answer_pb2 as _answer_pb2
from routerd.v1 import feedback_pb2 as _feedback_pb2
from routerd.v1 import ledger_pb2 as _ledger_pb2
from routerd.v1 import observe_pb2 as _observe_pb2
from routerd.v1 import route_pb2 as _route_pb2
from routerd.v1 import status_pb2 as _status_pb2
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Optional as _Optional

DESCRIPTOR: _descriptor.FileDescriptor

class BackupRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class BackupResponse(_message.Message):
    __slots__ = ("chunk",)
    CHUNK_FIELD_NUMBER: _ClassVar[int]
    chunk: bytes
    def __init__(self, chunk: _Optional[bytes] = ...) -> None: ...
