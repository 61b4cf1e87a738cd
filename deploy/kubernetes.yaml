# routerd as a sidecar. It listens on the pod's loopback only, so it needs no tokens.
# Replace both images. Needs Kubernetes 1.29 or later.
apiVersion: v1
kind: ConfigMap
metadata:
  name: routerd
data:
  routerd.yaml: |
    state: /var/lib/routerd/routerd.db
    pools:
      default:
        providers:
          - {id: small, price: {input: 0.15, output: 0.60}}
          - {id: large, price: {input: 3, output: 15}}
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
          # There is no readiness probe, which would take the gateway out of service along with routerd.
          # The kubelet cannot reach loopback, so this probe runs inside. With tokens, it needs ROUTERD_TOKEN.
          livenessProbe:
            exec:
              command: [/usr/local/bin/routerd, status]
            initialDelaySeconds: 10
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
