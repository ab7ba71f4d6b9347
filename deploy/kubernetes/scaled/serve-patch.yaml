# The service reads what the packers write, and counts on the cluster.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: motifstream
spec:
  template:
    spec:
      containers:
        - name: motifstream
          env:
            - {name: MOTIFSTREAM_TOPIC, value: edges-packed}
            - {name: MOTIFSTREAM_DASK, value: "tcp://motifstream-scheduler:8786"}
