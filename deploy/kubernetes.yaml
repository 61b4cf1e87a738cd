# routerd as a sidecar. Needs Kubernetes 1.29 or later. Replace both images, and create the tokens:
#
#   kubectl create secret generic routerd --from-literal=admin="$(openssl rand -hex 32)" \
#     --from-literal=gateway="$(openssl rand -hex 32)" --from-literal=reward="$(openssl rand -hex 32)"
apiVersion: v1
kind: ConfigMap
metadata:
  name: routerd
data:
  routerd.yaml: |
    state: /var/lib/routerd/routerd.db
    listen: {http: "0.0.0.0:7411"} # for other pods and the kubelet; gRPC stays on loopback
    auth:
      tokens:
        - {role: admin, env: ROUTERD_TOKEN} # so `kubectl exec ... -- routerd status` works as it is
        - {role: gateway, env: GATEWAY_TOKEN}
        - {role: reward, env: REWARD_TOKEN}
    pools:
      default:
        providers:
          - {id: small, price: {input: 0.15, output: 0.60}}
          - {id: large, price: {input: 3, output: 15}}
---
# Other pods post rewards to http://routerd:7411/v1/feedback, with the Secret's reward token.
apiVersion: v1
kind: Service
metadata:
  name: routerd
spec:
  selector: {app: gateway}
  ports:
    - {name: http, port: 7411}
---
# A StatefulSet, because each replica keeps what it has learned on a volume of its own.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gateway
spec:
  serviceName: gateway
  # Feedback must reach the replica that made the decision. For more than one, configure a cluster.
  replicas: 1
  selector:
    matchLabels: {app: gateway}
  template:
    metadata:
      labels: {app: gateway}
    spec:
      securityContext:
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
      initContainers:
        # With restartPolicy, this starts before the gateway and stops after it, so the last feedback arrives.
        - name: routerd
          restartPolicy: Always
          image: routerd:v0.1.0
          args: [serve, --config, /etc/routerd/routerd.yaml]
          env:
            - {name: ROUTERD_TOKEN, valueFrom: {secretKeyRef: {name: routerd, key: admin}}}
            - {name: GATEWAY_TOKEN, valueFrom: {secretKeyRef: {name: routerd, key: gateway}}}
            - {name: REWARD_TOKEN, valueFrom: {secretKeyRef: {name: routerd, key: reward}}}
          ports:
            - {name: routerd-http, containerPort: 7411}
          # A start reads the whole state, and may migrate it. This allows ten minutes, in which the
          # liveness probe is off. The gateway's container starts once it has passed.
          startupProbe:
            httpGet: {path: /readyz, port: 7411}
            periodSeconds: 1
            failureThreshold: 600
          # There is no readiness probe, which would take the gateway out of service along with routerd.
          livenessProbe:
            httpGet: {path: /healthz, port: 7411}
            timeoutSeconds: 5
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            readOnlyRootFilesystem: true
            runAsNonRoot: true
            seccompProfile: {type: RuntimeDefault}
          volumeMounts:
            # The whole folder, not a subPath: only then does a changed ConfigMap reach the daemon.
            - {name: config, mountPath: /etc/routerd, readOnly: true}
            - {name: state, mountPath: /var/lib/routerd}
      containers:
        # It calls 127.0.0.1:7410 over gRPC, or 127.0.0.1:7411 over HTTP.
        - name: gateway
          image: your-gateway:latest
          env:
            - {name: ROUTERD_TOKEN, valueFrom: {secretKeyRef: {name: routerd, key: gateway}}}
      volumes:
        - name: config
          configMap: {name: routerd}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
