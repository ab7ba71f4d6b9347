apiVersion: apps/v1
kind: Deployment
metadata:
  name: motifstream-scheduler
spec:
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app.kubernetes.io/name: motifstream-scheduler}
  template:
    metadata:
      labels: {app.kubernetes.io/name: motifstream-scheduler}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add MOTIFSTREAM_* variables
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: motifstream-scheduler
          image: motifstream:0.2.0
          command: [dask, scheduler, --port, "8786", --no-dashboard]
          ports:
            - {name: dask, containerPort: 8786}
          readinessProbe:
            tcpSocket: {port: dask}
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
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
  name: motifstream-scheduler
spec:
  selector: {app.kubernetes.io/name: motifstream-scheduler}
  ports:
    - {name: dask, port: 8786, targetPort: dask}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: motifstream-worker
spec:
  replicas: 2
  strategy: {type: Recreate} # all workers must have one version
  selector:
    matchLabels: {app.kubernetes.io/name: motifstream-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: motifstream-worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # they would add MOTIFSTREAM_* variables
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: motifstream-worker
          image: motifstream:0.2.0
          command: [dask, worker, "tcp://motifstream-scheduler:8786", --nthreads, "2", --no-dashboard]
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {memory: 2Gi}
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
# Dask runs whatever it is sent, so only the service and the cluster itself may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: motifstream-dask
spec:
  podSelector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: In, values: [motifstream-scheduler, motifstream-worker]}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - key: app.kubernetes.io/name
                operator: In
                values: [motifstream, motifstream-scheduler, motifstream-worker]
