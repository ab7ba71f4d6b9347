apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [serve.yaml]
# Any option can be set here as MOTIFSTREAM_NAME. Passwords go in a Secret named motifstream.
configMapGenerator:
  - name: motifstream
    literals:
      - MOTIFSTREAM_BROKERS=kafka:9092
      - MOTIFSTREAM_TOPIC=edges
      - MOTIFSTREAM_STATE_DIR=/var/lib/motifstream
      - MOTIFSTREAM_LOG_FORMAT=json
      # These two fit the container's limits; see docs/sizing.md.
      - MOTIFSTREAM_WORKERS=2
      - MOTIFSTREAM_BUFFER_LIMIT=2000000
