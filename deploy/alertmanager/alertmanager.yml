route:
  receiver: operators
  # Each host gets a notification of its own. Motifs that collapse together share one.
  group_by: [alertname, instance, topic, host]
  group_wait: 10s
  group_interval: 5m
  repeat_interval: 4h

inhibit_rules:
  - source_matchers: ['alertname="MotifstreamSourceDown"']
    target_matchers: ['alertname=~"MotifstreamStalled|MotifstreamLagging|MotifstreamWatermarkBehind"']
    equal: [instance]
  - source_matchers: ['alertname=~"MotifstreamStalled|MotifstreamLagging"']
    target_matchers: ['alertname="MotifstreamWatermarkBehind"']
    equal: [instance]

receivers:
  # As shipped, alerts show in Alertmanager's own page and go nowhere else. To be told, add for example:
  #   webhook_configs:
  #     - url: https://chat.example.com/hooks/motifstream
  - name: operators
