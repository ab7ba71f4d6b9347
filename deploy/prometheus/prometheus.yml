global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: motifstream
    static_configs:
      - targets: ["motifstream:9464"]

  # The scaled profile. A name that does not resolve gives no targets, and so no alert.
  - job_name: motifstream-scaled
    dns_sd_configs:
      - {names: [motifstream-scaled], type: A, port: 9464}
    relabel_configs:
      - {target_label: job, replacement: motifstream}
      - {target_label: instance, replacement: "motifstream-scaled:9464"}

  - job_name: motifstream-pack
    dns_sd_configs:
      - {names: [pack], type: A, port: 9465}
