FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=devel
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath \
      -ldflags "-s -w -X $(go list -m)/internal/version.release=$VERSION" \
      -o /out/routerd ./cmd/routerd \
 && mkdir /out/state

FROM scratch
# For TLS to an embeddings endpoint, a telemetry collector or NATS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/routerd /usr/local/bin/routerd
COPY --from=build --chown=65532:65532 /out/state /var/lib/routerd
# For routerd demo's temporary state.
COPY --from=build --chown=65532:65532 /out/state /tmp
USER 65532:65532
WORKDIR /var/lib/routerd
VOLUME /var/lib/routerd
EXPOSE 7410 7411
ENTRYPOINT ["/usr/local/bin/routerd"]
CMD ["serve"]
