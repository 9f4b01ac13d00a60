# Three agents, qoreo-0.qoreo to qoreo-2.qoreo, for an orchestrator in the same namespace.
# Untested on a cluster: see README.md.
apiVersion: v1
kind: Service
metadata:
  name: qoreo
spec:
  # Headless, so that each name leads straight to its pod, on the actors' ports too.
  clusterIP: None
  selector:
    app: qoreo
  ports:
    - name: agent
      port: 7001
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: qoreo
spec:
  serviceName: qoreo
  replicas: 3
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app: qoreo
  template:
    metadata:
      labels:
        app: qoreo
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9701"
    spec:
      restartPolicy: Always
      automountServiceAccountToken: false
      # The pause container then reaps any process whose parent was killed.
      shareProcessNamespace: true
      securityContext:
        runAsNonRoot: true
        runAsUser: 7001
        fsGroup: 7001
        seccompProfile:
          type: RuntimeDefault
      initContainers:
        # A Secret's files belong to root, and the agent takes only a secret key that is its own, with mode 0600.
        - name: keys
          image: qoreo
          imagePullPolicy: IfNotPresent
          command:
            - sh
            - -ec
            - |
              install -m 0600 "/secret/$HOSTNAME" /keys/secret.key
              ln -sf /listed/authorized_keys /keys/authorized_keys
              ln -sf /listed/operator_keys /keys/operator_keys
          securityContext: &confined
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: secret, mountPath: /secret, readOnly: true}
            - {name: keys, mountPath: /keys}
      containers:
        - name: agent
          image: qoreo
          imagePullPolicy: IfNotPresent
          env:
            - name: POD
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
          args:
            - agent
            - --listen=0.0.0.0:7001
            - --keys=/keys
            - --memory=2
            - --max-runs=4
            # Each pod is a simulated node of its own name. Without this line, runs share the pods.
            - --node=$(POD)=builtin
            - --max-silence=60
            - --metrics=0.0.0.0:9701
          ports:
            - {name: agent, containerPort: 7001}
            - {name: metrics, containerPort: 9701}
          # The agent's own loop serves this page, so a frozen agent is restarted.
          livenessProbe:
            httpGet: {path: /metrics, port: metrics}
            initialDelaySeconds: 30
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            tcpSocket:
              port: agent
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext: *confined
          volumeMounts:
            - {name: keys, mountPath: /keys, readOnly: true}
            - {name: listed, mountPath: /listed, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: secret
          secret: {secretName: qoreo-keys}
        - name: listed
          configMap: {name: qoreo-orchestrators}
        - name: keys
          emptyDir: {medium: Memory}
        - name: tmp
          emptyDir: {}
