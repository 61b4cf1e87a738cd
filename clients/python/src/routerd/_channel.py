from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import grpc

try:
    from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

    _propagator: TraceContextTextMapPropagator | None = TraceContextTextMapPropagator()
except ImportError:
    _propagator = None

Metadata = tuple[tuple[str, str], ...]

_OPTIONS = (
    # gRPC's own backoff grows to two minutes, which would outlast a restart by as much.
    ("grpc.initial_reconnect_backoff_ms", 100),
    ("grpc.max_reconnect_backoff_ms", 1000),
    ("grpc.use_local_subchannel_pool", 1),
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.enable_http_proxy", 0),
)


@dataclass(frozen=True, kw_only=True)
class TLS:
    """Paths of PEM files. Without `ca_file` the usual roots are trusted; the other two are for mutual TLS."""

    ca_file: str | PathLike[str] | None = None
    cert_file: str | PathLike[str] | None = None
    key_file: str | PathLike[str] | None = None


def open_channel(address: str, tls: TLS | None) -> grpc.Channel:
    if address.startswith(("http://", "https://")):
        raise ValueError(f"address {address!r}: want the gRPC address, as host:port or unix:PATH")
    if tls is None:
        return grpc.insecure_channel(address, _OPTIONS)
    if bool(tls.cert_file) != bool(tls.key_file):
        raise ValueError("tls: give both cert_file and key_file, or neither")
    ca, key, cert = (Path(f).read_bytes() if f else None for f in (tls.ca_file, tls.key_file, tls.cert_file))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(ca, key, cert), _OPTIONS)


def auth_metadata(token: str | None) -> Metadata:
    token = (token or "").strip()
    if not _is_header_value(token):
        raise ValueError("the token must be printable ASCII")
    return (("authorization", f"Bearer {token}"),) if token else ()


def trace_metadata(traceparent: str | None) -> Metadata:
    """Names the given parent or else the current OpenTelemetry span, if there is one."""
    headers: dict[str, str] = {}
    if traceparent:
        headers["traceparent"] = traceparent
    elif _propagator:
        _propagator.inject(headers)
    return tuple(
        (key, value) for key, value in headers.items() if len(value) <= 512 and _is_header_value(value)
    )


def _is_header_value(text: str) -> bool:
    return text.isascii() and text.isprintable()
