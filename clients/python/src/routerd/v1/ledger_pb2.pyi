from google.protobuf import timestamp_pb2 as _timestamp_pb2
from routerd.v1 import feedback_pb2 as _feedback_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Period(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    PERIOD_UNSPECIFIED: _ClassVar[Period]
    PERIOD_HOUR: _ClassVar[Period]
    PERIOD_DAY: _ClassVar[Period]
    PERIOD_MONTH: _ClassVar[Period]

class Settlement(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SETTLEMENT_UNSPECIFIED: _ClassVar[Settlement]
    SETTLEMENT_UNSETTLED: _ClassVar[Settlement]
    SETTLEMENT_SETTLED: _ClassVar[Settlement]
    SETTLEMENT_FAILED: _ClassVar[Settlement]
PERIOD_UNSPECIFIED: Period
PERIOD_HOUR: Period
PERIOD_DAY: Period
PERIOD_MONTH: Period
SETTLEMENT_UNSPECIFIED: Settlement
SETTLEMENT_UNSETTLED: Settlement
SETTLEMENT_SETTLED: Settlement
SETTLEMENT_FAILED: Settlement

class SubmitBidRequest(_message.Message):
    __slots__ = ("pool", "provider", "bid")
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    pool: str
    provider: str
    bid: float
    def __init__(self, pool: _Optional[str] = ..., provider: _Optional[str] = ..., bid: _Optional[float] = ...) -> None: ...

class SubmitBidResponse(_message.Message):
    __slots__ = ("pool", "provider", "bid")
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    pool: str
    provider: str
    bid: float
    def __init__(self, pool: _Optional[str] = ..., provider: _Optional[str] = ..., bid: _Optional[float] = ...) -> None: ...

class Money(_message.Message):
    __slots__ = ("list_cost_nanousd", "payment_nanousd", "rebate_nanousd", "saving_nanousd", "estimated_nanousd")
    LIST_COST_NANOUSD_FIELD_NUMBER: _ClassVar[int]
    PAYMENT_NANOUSD_FIELD_NUMBER: _ClassVar[int]
    REBATE_NANOUSD_FIELD_NUMBER: _ClassVar[int]
    SAVING_NANOUSD_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_NANOUSD_FIELD_NUMBER: _ClassVar[int]
    list_cost_nanousd: int
    payment_nanousd: int
    rebate_nanousd: int
    saving_nanousd: int
    estimated_nanousd: int
    def __init__(self, list_cost_nanousd: _Optional[int] = ..., payment_nanousd: _Optional[int] = ..., rebate_nanousd: _Optional[int] = ..., saving_nanousd: _Optional[int] = ..., estimated_nanousd: _Optional[int] = ...) -> None: ...

class Totals(_message.Message):
    __slots__ = ("decisions", "settled", "unsettled", "failed", "input_tokens", "cached_input_tokens", "output_tokens", "money", "rewards", "reward_sum", "cache_write_tokens", "estimated")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    SETTLED_FIELD_NUMBER: _ClassVar[int]
    UNSETTLED_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    CACHED_INPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_TOKENS_FIELD_NUMBER: _ClassVar[int]
    MONEY_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    REWARD_SUM_FIELD_NUMBER: _ClassVar[int]
    CACHE_WRITE_TOKENS_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    settled: int
    unsettled: int
    failed: int
    input_tokens: int
    cached_input_tokens: int
    output_tokens: int
    money: Money
    rewards: int
    reward_sum: float
    cache_write_tokens: int
    estimated: int
    def __init__(self, decisions: _Optional[int] = ..., settled: _Optional[int] = ..., unsettled: _Optional[int] = ..., failed: _Optional[int] = ..., input_tokens: _Optional[int] = ..., cached_input_tokens: _Optional[int] = ..., output_tokens: _Optional[int] = ..., money: _Optional[_Union[Money, _Mapping]] = ..., rewards: _Optional[int] = ..., reward_sum: _Optional[float] = ..., cache_write_tokens: _Optional[int] = ..., estimated: _Optional[int] = ...) -> None: ...

class GetLedgerRequest(_message.Message):
    __slots__ = ("pool", "provider", "since", "until", "period", "page_size", "page_token")
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    UNTIL_FIELD_NUMBER: _ClassVar[int]
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    pool: str
    provider: str
    since: _timestamp_pb2.Timestamp
    until: _timestamp_pb2.Timestamp
    period: Period
    page_size: int
    page_token: str
    def __init__(self, pool: _Optional[str] = ..., provider: _Optional[str] = ..., since: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., until: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., period: _Optional[_Union[Period, str]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class GetLedgerResponse(_message.Message):
    __slots__ = ("rows", "next_page_token")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    rows: _containers.RepeatedCompositeFieldContainer[LedgerRow]
    next_page_token: str
    def __init__(self, rows: _Optional[_Iterable[_Union[LedgerRow, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class LedgerRow(_message.Message):
    __slots__ = ("pool", "provider", "start", "totals", "trial")
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    START_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    pool: str
    provider: str
    start: _timestamp_pb2.Timestamp
    totals: Totals
    trial: bool
    def __init__(self, pool: _Optional[str] = ..., provider: _Optional[str] = ..., start: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., totals: _Optional[_Union[Totals, _Mapping]] = ..., trial: bool = ...) -> None: ...

class ListLedgerLinesRequest(_message.Message):
    __slots__ = ("pool", "provider", "since", "until", "page_size", "page_token")
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    SINCE_FIELD_NUMBER: _ClassVar[int]
    UNTIL_FIELD_NUMBER: _ClassVar[int]
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    pool: str
    provider: str
    since: _timestamp_pb2.Timestamp
    until: _timestamp_pb2.Timestamp
    page_size: int
    page_token: str
    def __init__(self, pool: _Optional[str] = ..., provider: _Optional[str] = ..., since: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., until: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListLedgerLinesResponse(_message.Message):
    __slots__ = ("lines", "next_page_token")
    LINES_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    lines: _containers.RepeatedCompositeFieldContainer[LedgerLine]
    next_page_token: str
    def __init__(self, lines: _Optional[_Iterable[_Union[LedgerLine, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class LedgerLine(_message.Message):
    __slots__ = ("decision_id", "time", "pool", "provider", "state", "usage", "money", "trial")
    DECISION_ID_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    POOL_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    USAGE_FIELD_NUMBER: _ClassVar[int]
    MONEY_FIELD_NUMBER: _ClassVar[int]
    TRIAL_FIELD_NUMBER: _ClassVar[int]
    decision_id: str
    time: _timestamp_pb2.Timestamp
    pool: str
    provider: str
    state: Settlement
    usage: _feedback_pb2.Usage
    money: Money
    trial: bool
    def __init__(self, decision_id: _Optional[str] = ..., time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., pool: _Optional[str] = ..., provider: _Optional[str] = ..., state: _Optional[_Union[Settlement, str]] = ..., usage: _Optional[_Union[_feedback_pb2.Usage, _Mapping]] = ..., money: _Optional[_Union[Money, _Mapping]] = ..., trial: bool = ...) -> None: ...
