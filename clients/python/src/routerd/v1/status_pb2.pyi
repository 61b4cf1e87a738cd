from google.protobuf import timestamp_pb2 as _timestamp_pb2
from routerd.v1 import breakdown_pb2 as _breakdown_pb2
from routerd.v1 import feedback_pb2 as _feedback_pb2
from routerd.v1 import history_pb2 as _history_pb2
from routerd.v1 import ledger_pb2 as _ledger_pb2
from routerd.v1 import route_pb2 as _route_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Verdict(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    VERDICT_UNSPECIFIED: _ClassVar[Verdict]
    VERDICT_UNSETTLED: _ClassVar[Verdict]
    VERDICT_KEPT: _ClassVar[Verdict]
    VERDICT_FELL: _ClassVar[Verdict]

class Guarantee(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    GUARANTEE_UNSPECIFIED: _ClassVar[Guarantee]
    GUARANTEE_POSTED_PRICES: _ClassVar[Guarantee]
    GUARANTEE_WHOLE_RUN: _ClassVar[Guarantee]
    GUARANTEE_PER_QUERY: _ClassVar[Guarantee]
    GUARANTEE_NONE: _ClassVar[Guarantee]
VERDICT_UNSPECIFIED: Verdict
VERDICT_UNSETTLED: Verdict
VERDICT_KEPT: Verdict
VERDICT_FELL: Verdict
GUARANTEE_UNSPECIFIED: Guarantee
GUARANTEE_POSTED_PRICES: Guarantee
GUARANTEE_WHOLE_RUN: Guarantee
GUARANTEE_PER_QUERY: Guarantee
GUARANTEE_NONE: Guarantee

class GetStatusRequest(_message.Message):
    __slots__ = ("pool", "recent", "history_seconds", "breakdown")
    POOL_FIELD_NUMBER: _ClassVar[int]
    RECENT_FIELD_NUMBER: _ClassVar[int]
    HISTORY_SECONDS_FIELD_NUMBER: _ClassVar[int]
    BREAKDOWN_FIELD_NUMBER: _ClassVar[int]
    pool: str
    recent: bool
    history_seconds: int
    breakdown: bool
    def __init__(self, pool: _Optional[str] = ..., recent: bool = ..., history_seconds: _Optional[int] = ..., breakdown: bool = ...) -> None: ...

class GetStatusResponse(_message.Message):
    __slots__ = ("pools", "storage", "version", "config", "cluster")
    POOLS_FIELD_NUMBER: _ClassVar[int]
    STORAGE_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    CONFIG_FIELD_NUMBER: _ClassVar[int]
    CLUSTER_FIELD_NUMBER: _ClassVar[int]
    pools: _containers.RepeatedCompositeFieldContainer[PoolStatus]
    storage: StorageStatus
    version: str
    config: ConfigStatus
    cluster: ClusterStatus
    def __init__(self, pools: _Optional[_Iterable[_Union[PoolStatus, _Mapping]]] = ..., storage: _Optional[_Union[StorageStatus, _Mapping]] = ..., version: _Optional[str] = ..., config: _Optional[_Union[ConfigStatus, _Mapping]] = ..., cluster: _Optional[_Union[ClusterStatus, _Mapping]] = ...) -> None: ...

class PoolStatus(_message.Message):
    __slots__ = ("name", "decisions", "rewards", "observations", "open_decisions", "expired_decisions", "policy", "payment", "value_usd", "embedder", "stage", "guarantee", "guarantee_reason", "totals", "providers", "reasons", "last_reward_time", "estimate", "budget", "baseline", "trials", "warnings", "quality", "problems", "history", "breakdown")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REWARDS_FIELD_NUMBER: _ClassVar[int]
    OBSERVATIONS_FIELD_NUMBER: _ClassVar[int]
    OPEN_DECISIONS_FIELD_NUMBER: _ClassVar[int]
    EXPIRED_DECISIONS_FIELD_NUMBER: _ClassVar[int]
    POLICY_FIELD_NUMBER: _ClassVar[int]
    PAYMENT_FIELD_NUMBER: _ClassVar[int]
    VALUE_USD_FIELD_NUMBER: _ClassVar[int]
    EMBEDDER_FIELD_NUMBER: _ClassVar[int]
    STAGE_FIELD_NUMBER: _ClassVar[int]
    GUARANTEE_FIELD_NUMBER: _ClassVar[int]
    GUARANTEE_REASON_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    REASONS_FIELD_NUMBER: _ClassVar[int]
    LAST_REWARD_TIME_FIELD_NUMBER: _ClassVar[int]
    ESTIMATE_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    TRIALS_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    PROBLEMS_FIELD_NUMBER: _ClassVar[int]
    HISTORY_FIELD_NUMBER: _ClassVar[int]
    BREAKDOWN_FIELD_NUMBER: _ClassVar[int]
    name: str
    decisions: int
    rewards: int
    observations: int
    open_decisions: int
    expired_decisions: int
    policy: str
    payment: str
    value_usd: float
    embedder: str
    stage: int
    guarantee: Guarantee
    guarantee_reason: str
    totals: _ledger_pb2.Totals
    providers: _containers.RepeatedCompositeFieldContainer[ProviderStatus]
    reasons: _containers.RepeatedCompositeFieldContainer[ReasonCount]
    last_reward_time: _timestamp_pb2.Timestamp
    estimate: Estimate
    budget: BudgetStatus
    baseline: BaselineStatus
    trials: TrialStatus
    warnings: _containers.RepeatedScalarFieldContainer[str]
    quality: QualityStatus
    problems: _containers.RepeatedCompositeFieldContainer[Problem]
    history: _history_pb2.History
    breakdown: _breakdown_pb2.Breakdown
    def __init__(self, name: _Optional[str] = ..., decisions: _Optional[int] = ..., rewards: _Optional[int] = ..., observations: _Optional[int] = ..., open_decisions: _Optional[int] = ..., expired_decisions: _Optional[int] = ..., policy: _Optional[str] = ..., payment: _Optional[str] = ..., value_usd: _Optional[float] = ..., embedder: _Optional[str] = ..., stage: _Optional[int] = ..., guarantee: _Optional[_Union[Guarantee, str]] = ..., guarantee_reason: _Optional[str] = ..., totals: _Optional[_Union[_ledger_pb2.Totals, _Mapping]] = ..., providers: _Optional[_Iterable[_Union[ProviderStatus, _Mapping]]] = ..., reasons: _Optional[_Iterable[_Union[ReasonCount, _Mapping]]] = ..., last_reward_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., estimate: _Optional[_Union[Estimate, _Mapping]] = ..., budget: _Optional[_Union[BudgetStatus, _Mapping]] = ..., baseline: _Optional[_Union[BaselineStatus, _Mapping]] = ..., trials: _Optional[_Union[TrialStatus, _Mapping]] = ..., warnings: _Optional[_Iterable[str]] = ..., quality: _Optional[_Union[QualityStatus, _Mapping]] = ..., problems: _Optional[_Iterable[_Union[Problem, _Mapping]]] = ..., history: _Optional[_Union[_history_pb2.History, _Mapping]] = ..., breakdown: _Optional[_Union[_breakdown_pb2.Breakdown, _Mapping]] = ...) -> None: ...

class TrialStatus(_message.Message):
    __slots__ = ("pending", "completed", "dropped", "spent_usd", "reward_difference", "cost_usd_difference", "share", "graded_answers", "checked_answers", "failed_checks", "error")
    PENDING_FIELD_NUMBER: _ClassVar[int]
    COMPLETED_FIELD_NUMBER: _ClassVar[int]
    DROPPED_FIELD_NUMBER: _ClassVar[int]
    SPENT_USD_FIELD_NUMBER: _ClassVar[int]
    REWARD_DIFFERENCE_FIELD_NUMBER: _ClassVar[int]
    COST_USD_DIFFERENCE_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    GRADED_ANSWERS_FIELD_NUMBER: _ClassVar[int]
    CHECKED_ANSWERS_FIELD_NUMBER: _ClassVar[int]
    FAILED_CHECKS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    pending: int
    completed: int
    dropped: int
    spent_usd: float
    reward_difference: Interval
    cost_usd_difference: Interval
    share: float
    graded_answers: int
    checked_answers: int
    failed_checks: int
    error: str
    def __init__(self, pending: _Optional[int] = ..., completed: _Optional[int] = ..., dropped: _Optional[int] = ..., spent_usd: _Optional[float] = ..., reward_difference: _Optional[_Union[Interval, _Mapping]] = ..., cost_usd_difference: _Optional[_Union[Interval, _Mapping]] = ..., share: _Optional[float] = ..., graded_answers: _Optional[int] = ..., checked_answers: _Optional[int] = ..., failed_checks: _Optional[int] = ..., error: _Optional[str] = ...) -> None: ...

class QualityStatus(_message.Message):
    __slots__ = ("reference", "share", "finding", "verdict", "more_trials", "saving", "curve", "present", "providers", "targets", "keep")
    class ProvidersEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: QualityPoint
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[QualityPoint, _Mapping]] = ...) -> None: ...
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    FINDING_FIELD_NUMBER: _ClassVar[int]
    VERDICT_FIELD_NUMBER: _ClassVar[int]
    MORE_TRIALS_FIELD_NUMBER: _ClassVar[int]
    SAVING_FIELD_NUMBER: _ClassVar[int]
    CURVE_FIELD_NUMBER: _ClassVar[int]
    PRESENT_FIELD_NUMBER: _ClassVar[int]
    PROVIDERS_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    KEEP_FIELD_NUMBER: _ClassVar[int]
    reference: str
    share: float
    finding: str
    verdict: Verdict
    more_trials: int
    saving: Saving
    curve: _containers.RepeatedCompositeFieldContainer[QualityPoint]
    present: QualityPoint
    providers: _containers.MessageMap[str, QualityPoint]
    targets: _containers.RepeatedCompositeFieldContainer[QualityTarget]
    keep: KeepQualityStatus
    def __init__(self, reference: _Optional[str] = ..., share: _Optional[float] = ..., finding: _Optional[str] = ..., verdict: _Optional[_Union[Verdict, str]] = ..., more_trials: _Optional[int] = ..., saving: _Optional[_Union[Saving, _Mapping]] = ..., curve: _Optional[_Iterable[_Union[QualityPoint, _Mapping]]] = ..., present: _Optional[_Union[QualityPoint, _Mapping]] = ..., providers: _Optional[_Mapping[str, QualityPoint]] = ..., targets: _Optional[_Iterable[_Union[QualityTarget, _Mapping]]] = ..., keep: _Optional[_Union[KeepQualityStatus, _Mapping]] = ...) -> None: ...

class Saving(_message.Message):
    __slots__ = ("cost_share", "reward_share", "measured", "quality_fell")
    COST_SHARE_FIELD_NUMBER: _ClassVar[int]
    REWARD_SHARE_FIELD_NUMBER: _ClassVar[int]
    MEASURED_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FELL_FIELD_NUMBER: _ClassVar[int]
    cost_share: float
    reward_share: float
    measured: bool
    quality_fell: bool
    def __init__(self, cost_share: _Optional[float] = ..., reward_share: _Optional[float] = ..., measured: bool = ..., quality_fell: bool = ...) -> None: ...

class QualityPoint(_message.Message):
    __slots__ = ("reward", "cost_usd")
    REWARD_FIELD_NUMBER: _ClassVar[int]
    COST_USD_FIELD_NUMBER: _ClassVar[int]
    reward: float
    cost_usd: float
    def __init__(self, reward: _Optional[float] = ..., cost_usd: _Optional[float] = ...) -> None: ...

class QualityTarget(_message.Message):
    __slots__ = ("share", "cost_usd", "cost_share")
    SHARE_FIELD_NUMBER: _ClassVar[int]
    COST_USD_FIELD_NUMBER: _ClassVar[int]
    COST_SHARE_FIELD_NUMBER: _ClassVar[int]
    share: float
    cost_usd: float
    cost_share: float
    def __init__(self, share: _Optional[float] = ..., cost_usd: _Optional[float] = ..., cost_share: _Optional[float] = ...) -> None: ...

class KeepQualityStatus(_message.Message):
    __slots__ = ("of", "moved", "value_usd", "budget_wins")
    OF_FIELD_NUMBER: _ClassVar[int]
    MOVED_FIELD_NUMBER: _ClassVar[int]
    VALUE_USD_FIELD_NUMBER: _ClassVar[int]
    BUDGET_WINS_FIELD_NUMBER: _ClassVar[int]
    of: str
    moved: float
    value_usd: float
    budget_wins: bool
    def __init__(self, of: _Optional[str] = ..., moved: _Optional[float] = ..., value_usd: _Optional[float] = ..., budget_wins: bool = ...) -> None: ...

class Problem(_message.Message):
    __slots__ = ("kind", "provider", "text")
    KIND_FIELD_NUMBER: _ClassVar[int]
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    kind: str
    provider: str
    text: str
    def __init__(self, kind: _Optional[str] = ..., provider: _Optional[str] = ..., text: _Optional[str] = ...) -> None: ...

class ReasonCount(_message.Message):
    __slots__ = ("reason", "decisions")
    REASON_FIELD_NUMBER: _ClassVar[int]
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    reason: _route_pb2.Reason
    decisions: int
    def __init__(self, reason: _Optional[_Union[_route_pb2.Reason, str]] = ..., decisions: _Optional[int] = ...) -> None: ...

class ProviderStatus(_message.Message):
    __slots__ = ("id", "price", "bid", "totals", "failures", "cooldown_until", "if_always", "recent_decisions", "model", "failure_rate", "failures_by_outcome", "latency")
    ID_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    BID_FIELD_NUMBER: _ClassVar[int]
    TOTALS_FIELD_NUMBER: _ClassVar[int]
    FAILURES_FIELD_NUMBER: _ClassVar[int]
    COOLDOWN_UNTIL_FIELD_NUMBER: _ClassVar[int]
    IF_ALWAYS_FIELD_NUMBER: _ClassVar[int]
    RECENT_DECISIONS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    FAILURE_RATE_FIELD_NUMBER: _ClassVar[int]
    FAILURES_BY_OUTCOME_FIELD_NUMBER: _ClassVar[int]
    LATENCY_FIELD_NUMBER: _ClassVar[int]
    id: str
    price: _route_pb2.Price
    bid: float
    totals: _ledger_pb2.Totals
    failures: int
    cooldown_until: _timestamp_pb2.Timestamp
    if_always: Estimate
    recent_decisions: _containers.RepeatedScalarFieldContainer[int]
    model: str
    failure_rate: float
    failures_by_outcome: _containers.RepeatedCompositeFieldContainer[OutcomeCount]
    latency: Latency
    def __init__(self, id: _Optional[str] = ..., price: _Optional[_Union[_route_pb2.Price, _Mapping]] = ..., bid: _Optional[float] = ..., totals: _Optional[_Union[_ledger_pb2.Totals, _Mapping]] = ..., failures: _Optional[int] = ..., cooldown_until: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., if_always: _Optional[_Union[Estimate, _Mapping]] = ..., recent_decisions: _Optional[_Iterable[int]] = ..., model: _Optional[str] = ..., failure_rate: _Optional[float] = ..., failures_by_outcome: _Optional[_Iterable[_Union[OutcomeCount, _Mapping]]] = ..., latency: _Optional[_Union[Latency, _Mapping]] = ...) -> None: ...

class OutcomeCount(_message.Message):
    __slots__ = ("outcome", "calls")
    OUTCOME_FIELD_NUMBER: _ClassVar[int]
    CALLS_FIELD_NUMBER: _ClassVar[int]
    outcome: _feedback_pb2.Outcome
    calls: int
    def __init__(self, outcome: _Optional[_Union[_feedback_pb2.Outcome, str]] = ..., calls: _Optional[int] = ...) -> None: ...

class Latency(_message.Message):
    __slots__ = ("samples", "seconds", "first_token_seconds")
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    FIRST_TOKEN_SECONDS_FIELD_NUMBER: _ClassVar[int]
    samples: int
    seconds: float
    first_token_seconds: float
    def __init__(self, samples: _Optional[int] = ..., seconds: _Optional[float] = ..., first_token_seconds: _Optional[float] = ...) -> None: ...

class Estimate(_message.Message):
    __slots__ = ("decisions", "reward", "cost_usd")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    COST_USD_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    reward: float
    cost_usd: float
    def __init__(self, decisions: _Optional[int] = ..., reward: _Optional[float] = ..., cost_usd: _Optional[float] = ...) -> None: ...

class BudgetStatus(_message.Message):
    __slots__ = ("cap_usd", "period", "spent_usd", "reserved_usd", "remaining_usd", "cost_weight", "reset_time")
    CAP_USD_FIELD_NUMBER: _ClassVar[int]
    PERIOD_FIELD_NUMBER: _ClassVar[int]
    SPENT_USD_FIELD_NUMBER: _ClassVar[int]
    RESERVED_USD_FIELD_NUMBER: _ClassVar[int]
    REMAINING_USD_FIELD_NUMBER: _ClassVar[int]
    COST_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    RESET_TIME_FIELD_NUMBER: _ClassVar[int]
    cap_usd: float
    period: _ledger_pb2.Period
    spent_usd: float
    reserved_usd: float
    remaining_usd: float
    cost_weight: float
    reset_time: _timestamp_pb2.Timestamp
    def __init__(self, cap_usd: _Optional[float] = ..., period: _Optional[_Union[_ledger_pb2.Period, str]] = ..., spent_usd: _Optional[float] = ..., reserved_usd: _Optional[float] = ..., remaining_usd: _Optional[float] = ..., cost_weight: _Optional[float] = ..., reset_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ...) -> None: ...

class BaselineStatus(_message.Message):
    __slots__ = ("provider", "share", "router", "baseline", "reward_difference", "cost_usd_difference", "shadow_router", "shadow_baseline")
    PROVIDER_FIELD_NUMBER: _ClassVar[int]
    SHARE_FIELD_NUMBER: _ClassVar[int]
    ROUTER_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    REWARD_DIFFERENCE_FIELD_NUMBER: _ClassVar[int]
    COST_USD_DIFFERENCE_FIELD_NUMBER: _ClassVar[int]
    SHADOW_ROUTER_FIELD_NUMBER: _ClassVar[int]
    SHADOW_BASELINE_FIELD_NUMBER: _ClassVar[int]
    provider: str
    share: float
    router: Arm
    baseline: Arm
    reward_difference: Interval
    cost_usd_difference: Interval
    shadow_router: Estimate
    shadow_baseline: Estimate
    def __init__(self, provider: _Optional[str] = ..., share: _Optional[float] = ..., router: _Optional[_Union[Arm, _Mapping]] = ..., baseline: _Optional[_Union[Arm, _Mapping]] = ..., reward_difference: _Optional[_Union[Interval, _Mapping]] = ..., cost_usd_difference: _Optional[_Union[Interval, _Mapping]] = ..., shadow_router: _Optional[_Union[Estimate, _Mapping]] = ..., shadow_baseline: _Optional[_Union[Estimate, _Mapping]] = ...) -> None: ...

class Arm(_message.Message):
    __slots__ = ("decisions", "reward", "cost_usd")
    DECISIONS_FIELD_NUMBER: _ClassVar[int]
    REWARD_FIELD_NUMBER: _ClassVar[int]
    COST_USD_FIELD_NUMBER: _ClassVar[int]
    decisions: int
    reward: Interval
    cost_usd: Interval
    def __init__(self, decisions: _Optional[int] = ..., reward: _Optional[_Union[Interval, _Mapping]] = ..., cost_usd: _Optional[_Union[Interval, _Mapping]] = ...) -> None: ...

class Interval(_message.Message):
    __slots__ = ("samples", "mean", "low", "high")
    SAMPLES_FIELD_NUMBER: _ClassVar[int]
    MEAN_FIELD_NUMBER: _ClassVar[int]
    LOW_FIELD_NUMBER: _ClassVar[int]
    HIGH_FIELD_NUMBER: _ClassVar[int]
    samples: int
    mean: float
    low: float
    high: float
    def __init__(self, samples: _Optional[int] = ..., mean: _Optional[float] = ..., low: _Optional[float] = ..., high: _Optional[float] = ...) -> None: ...

class StorageStatus(_message.Message):
    __slots__ = ("error", "pending_decisions", "dropped_decisions", "format_version")
    ERROR_FIELD_NUMBER: _ClassVar[int]
    PENDING_DECISIONS_FIELD_NUMBER: _ClassVar[int]
    DROPPED_DECISIONS_FIELD_NUMBER: _ClassVar[int]
    FORMAT_VERSION_FIELD_NUMBER: _ClassVar[int]
    error: str
    pending_decisions: int
    dropped_decisions: int
    format_version: int
    def __init__(self, error: _Optional[str] = ..., pending_decisions: _Optional[int] = ..., dropped_decisions: _Optional[int] = ..., format_version: _Optional[int] = ...) -> None: ...

class ConfigStatus(_message.Message):
    __slots__ = ("load_time", "error")
    LOAD_TIME_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    load_time: _timestamp_pb2.Timestamp
    error: str
    def __init__(self, load_time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., error: _Optional[str] = ...) -> None: ...

class ClusterStatus(_message.Message):
    __slots__ = ("replica", "connected", "position", "lag_entries", "lag_seconds", "waiting_feedback", "disagreements", "error")
    REPLICA_FIELD_NUMBER: _ClassVar[int]
    CONNECTED_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    LAG_ENTRIES_FIELD_NUMBER: _ClassVar[int]
    LAG_SECONDS_FIELD_NUMBER: _ClassVar[int]
    WAITING_FEEDBACK_FIELD_NUMBER: _ClassVar[int]
    DISAGREEMENTS_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    replica: str
    connected: bool
    position: int
    lag_entries: int
    lag_seconds: float
    waiting_feedback: int
    disagreements: _containers.RepeatedScalarFieldContainer[str]
    error: str
    def __init__(self, replica: _Optional[str] = ..., connected: bool = ..., position: _Optional[int] = ..., lag_entries: _Optional[int] = ..., lag_seconds: _Optional[float] = ..., waiting_feedback: _Optional[int] = ..., disagreements: _Optional[_Iterable[str]] = ..., error: _Optional[str] = ...) -> None: ...
