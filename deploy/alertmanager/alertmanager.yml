route:
  receiver: operators
  # One incident often moves several motifs; they arrive as one notification.
  group_by: [alertname, instance]
  group_wait: 10s
  group_interval: 5m
  repeat_interval: 4h

inhibit_rules:
  - source_matchers: ['alertname="MotifstreamSourceDown"']
    target_matchers: ['alertname=~"MotifstreamStalled|MotifstreamLagging"']
    equal: [instance]

receivers:
  # As shipped, alerts show in Alertmanager's own page and go nowhere else. To be told, add for example:
  #   webhook_configs:
  #     - url: https://chat.example.com/hooks/motifstream
  - name: operators
