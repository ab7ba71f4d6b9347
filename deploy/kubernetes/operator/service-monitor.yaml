apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: motifstream
spec:
  jobLabel: app.kubernetes.io/name # the rules expect the jobs motifstream and motifstream-pack
  selector:
    matchExpressions:
      - {key: app.kubernetes.io/name, operator: In, values: [motifstream, motifstream-pack]}
  endpoints:
    - {port: http, interval: 15s}
