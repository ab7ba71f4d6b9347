apiVersion: 1
providers:
  - name: motifstream
    type: file
    options:
      path: /etc/grafana/dashboards
