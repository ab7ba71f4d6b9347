# Each alert has an entry in docs/alerts.md, and cases in rules.test.yml.
# The scrape jobs must be named motifstream and motifstream-pack.
groups:
  - name: motifstream-traffic
    rules:
      # The detector has already judged a whole window, and the score holds its peak for a minute: no "for".
      - alert: MotifAnomaly
        expr: >-
          max_over_time(motifstream_anomaly_score[2m])
          >= ignoring (motif) group_left motifstream_anomaly_threshold
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.motif }} is far from its usual level"
          description: >-
            It scored {{ $value | printf "%.1f" }}. The status page at http://{{ $labels.instance }}/
            and the log name the hosts.
          runbook: docs/alerts.md#motifanomaly

  - name: motifstream-service
    rules:
      - alert: MotifstreamDown
        expr: up{job=~"motifstream(-pack)?"} == 0 or absent(up{job="motifstream"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Prometheus cannot scrape {{ $labels.job }}
          runbook: docs/alerts.md#motifstreamdown

      - alert: MotifstreamSourceDown
        expr: motifstream_source_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The broker does not answer, or the topic is missing
          runbook: docs/alerts.md#motifstreamsourcedown

      # Before the first edge there is no watermark at all.
      - alert: MotifstreamStalled
        expr: >-
          (changes(motifstream_watermark_timestamp_seconds[5m]) == 0
          or (motifstream_source_up unless motifstream_watermark_timestamp_seconds))
          and motifstream_source_up == 1
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Event time stands still, so no window closes and no anomaly can be found
          runbook: docs/alerts.md#motifstreamstalled

      # Measured in seconds of reading, since one number of messages cannot suit every rate and format.
      - alert: MotifstreamLagging
        expr: >-
          sum without (partition) (motifstream_consumer_lag_messages)
          > 300 * rate(motifstream_messages_total[5m]) + 100
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: More than five minutes of reading is waiting in Kafka
          runbook: docs/alerts.md#motifstreamlagging

      - alert: MotifstreamSkippingRecords
        expr: >-
          rate(motifstream_records_skipped_total{reason!~"self_loop|filtered|other_event|late|overflow"}[5m])
          / ignoring (reason) group_left rate(motifstream_records_total[5m]) > 0.01
          or rate(motifstream_pack_records_skipped_total{reason!~"filtered|other_event"}[5m])
          / ignoring (reason) group_left rate(motifstream_pack_records_total[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the records are skipped as {{ $labels.reason }}"
          runbook: docs/alerts.md#motifstreamskippingrecords

      - alert: MotifstreamLateRecords
        expr: >-
          rate(motifstream_records_skipped_total{reason="late"}[5m])
          / ignoring (reason) rate(motifstream_records_total[5m]) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value | humanizePercentage }} of the records come too late to be counted"
          runbook: docs/alerts.md#motifstreamlaterecords

      - alert: MotifstreamBufferFull
        expr: increase(motifstream_records_skipped_total{reason="overflow"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The buffer reached its limit, and edges were left out
          runbook: docs/alerts.md#motifstreambufferfull

      # The loss is found at a start, often before the first scrape, when increase() has no zero to see.
      - alert: MotifstreamDataLost
        expr: >-
          increase(motifstream_data_losses_total[1h]) > 0
          or (motifstream_data_losses_total > 0 unless motifstream_data_losses_total offset 1h)
        labels: {severity: warning}
        annotations:
          summary: Kafka deleted messages before they were read
          runbook: docs/alerts.md#motifstreamdatalost

      - alert: MotifstreamHeavySampling
        expr: motifstream_sample_rate < 0.25
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Only {{ $value | humanizePercentage }} of the edges are counted
          runbook: docs/alerts.md#motifstreamheavysampling

      - alert: MotifstreamCheckpointStale
        expr: motifstream_checkpoint_age_seconds > 120
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Nothing has been saved for {{ $value | humanizeDuration }}
          runbook: docs/alerts.md#motifstreamcheckpointstale

      # A packer commits every second, even when it has nothing to pack.
      - alert: MotifstreamPackerStalled
        expr: motifstream_pack_commit_age_seconds > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Partition {{ $labels.partition }} is not being packed
          runbook: docs/alerts.md#motifstreampackerstalled
