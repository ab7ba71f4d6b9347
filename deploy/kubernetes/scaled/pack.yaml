apiVersion: apps/v1
kind: Deployment
metadata:
  name: motifstream-pack
spec:
  replicas: 2 # up to the number of partitions
  selector:
    matchLabels: {app.kubernetes.io/name: motifstream-pack}
  template:
    metadata:
      labels: {app.kubernetes.io/name: motifstream-pack}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add MOTIFSTREAM_* variables
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: motifstream-pack
          image: motifstream:0.2.0
          args: [pack, --to, edges-packed, --listen, "0.0.0.0:9465"]
          envFrom:
            - configMapRef: {name: motifstream}
            - secretRef: {name: motifstream, optional: true}
          ports:
            - {name: http, containerPort: 9465}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: kernels, mountPath: /var/cache/motifstream}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: kernels, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: motifstream-pack
  labels: {app.kubernetes.io/name: motifstream-pack}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # its metrics matter most when it is not ready
  selector: {app.kubernetes.io/name: motifstream-pack}
  ports:
    - {name: http, port: 9465, targetPort: http}
