apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: motifstream
spec:
  replicas: 1 # one process sees the whole graph; a second would count everything again
  serviceName: motifstream
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app.kubernetes.io/name: motifstream}
  template:
    metadata:
      labels: {app.kubernetes.io/name: motifstream}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add MOTIFSTREAM_* variables
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: motifstream
          image: motifstream:0.2.0
          args: [serve, --listen, "0.0.0.0:9464"]
          envFrom:
            - configMapRef: {name: motifstream}
            - secretRef: {name: motifstream, optional: true}
          ports:
            - {name: http, containerPort: 9464}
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
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/motifstream}
            - {name: state, subPath: kernels, mountPath: /var/cache/motifstream} # so a new pod need not compile
            - {name: tmp, mountPath: /tmp}
      volumes:
        - {name: tmp, emptyDir: {}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 4Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: motifstream
  labels: {app.kubernetes.io/name: motifstream}
spec:
  clusterIP: None
  publishNotReadyAddresses: true # its metrics matter most when it is not ready
  selector: {app.kubernetes.io/name: motifstream}
  ports:
    - {name: http, port: 9464, targetPort: http}
