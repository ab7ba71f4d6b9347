# The service reads what the packers write, and counts on the cluster.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: motifstream
spec:
  template:
    spec:
      # The scaled manifests of 0.1 kept the packed topic's checkpoints at the top of the volume.
      initContainers:
        - name: move-checkpoints
          image: motifstream:0.2.0
          workingDir: /var/lib/motifstream
          command:
            - sh
            - -ec
            - |
              for file in $(grep -las '"--topic":"[^"]*-packed"' checkpoint-*); do
                mkdir -p packed
                mv "$file" packed/
              done
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /var/lib/motifstream}
      containers:
        - name: motifstream
          env:
            - {name: MOTIFSTREAM_TOPIC, value: edges-packed}
            # A checkpoint fits only its own topic, so this one has a folder of its own.
            - {name: MOTIFSTREAM_STATE_DIR, value: /var/lib/motifstream/packed}
            - {name: MOTIFSTREAM_DASK, value: "tcp://motifstream-scheduler:8786"}
