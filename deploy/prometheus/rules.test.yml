# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a score over the threshold in a single scrape fires, and then clears
    interval: 1m
    input_series:
      - series: 'motifstream_anomaly_score{instance="a:9464", motif="fan-out"}'
        values: 0.2x4 2.5 0.2x10
      - series: 'motifstream_anomaly_score{instance="a:9464", motif="burst"}'
        values: 0.99x15
      - series: 'motifstream_anomaly_threshold{instance="a:9464"}'
        values: 1x15
    alert_rule_test:
      - {alertname: MotifAnomaly, eval_time: 4m, exp_alerts: []}
      - alertname: MotifAnomaly
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "a:9464", motif: fan-out}
            exp_annotations:
              summary: fan-out is far from its usual level
              description: It scored 2.5. The status page at http://a:9464/ and the log name the hosts.
              runbook: docs/alerts.md#motifanomaly
      - {alertname: MotifAnomaly, eval_time: 9m, exp_alerts: []}

  - name: a quick restart is quiet, a lasting outage is not
    interval: 1m
    input_series:
      - series: 'up{job="motifstream"}'
        values: 1 0 1 1 1 0x5
    alert_rule_test:
      - {alertname: MotifstreamDown, eval_time: 2m, exp_alerts: []}
      - alertname: MotifstreamDown
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: motifstream}
            exp_annotations:
              summary: Prometheus cannot scrape motifstream
              runbook: docs/alerts.md#motifstreamdown

  - name: a service that is not even a target is down
    interval: 1m
    input_series:
      - series: 'up{job="other"}'
        values: 1x5
    alert_rule_test:
      - alertname: MotifstreamDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: motifstream}
            exp_annotations:
              summary: Prometheus cannot scrape motifstream
              runbook: docs/alerts.md#motifstreamdown

  - name: a lost broker is reported as that, and not as a stall
    interval: 1m
    input_series:
      - series: 'motifstream_source_up'
        values: 1 0 1 1 0x30
      - series: 'motifstream_watermark_timestamp_seconds'
        values: 100x34
    alert_rule_test:
      - {alertname: MotifstreamSourceDown, eval_time: 2m, exp_alerts: []}
      - alertname: MotifstreamSourceDown
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The broker does not answer, or the topic is missing"
              runbook: docs/alerts.md#motifstreamsourcedown
      - {alertname: MotifstreamStalled, eval_time: 30m, exp_alerts: []}

  - name: a watermark that is old but moves is quiet; one that stops, or never starts, fires
    interval: 1m
    input_series:
      - series: 'motifstream_source_up{instance="stops"}'
        values: 1x40
      - series: 'motifstream_watermark_timestamp_seconds{instance="stops"}'
        values: 0+1x20 20x20
      - series: 'motifstream_source_up{instance="empty"}'
        values: _x20 1x20
    alert_rule_test:
      - {alertname: MotifstreamStalled, eval_time: 25m, exp_alerts: []}
      - alertname: MotifstreamStalled
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: critical, instance: stops}
            exp_annotations:
              summary: "Event time stands still, so no window closes and no anomaly can be found"
              runbook: docs/alerts.md#motifstreamstalled
          - exp_labels: {severity: critical, instance: empty}
            exp_annotations:
              summary: "Event time stands still, so no window closes and no anomaly can be found"
              runbook: docs/alerts.md#motifstreamstalled

  - name: lag is judged against the reading rate
    interval: 1m
    input_series:
      - series: 'motifstream_consumer_lag_messages{partition="0"}'
        values: 100000x20 200000x20
      - series: 'motifstream_consumer_lag_messages{partition="1"}'
        values: 100000x20 200000x20
      - series: 'motifstream_messages_total'
        values: 0+60000x41
    alert_rule_test:
      - {alertname: MotifstreamLagging, eval_time: 20m, exp_alerts: []}
      - alertname: MotifstreamLagging
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: More than five minutes of reading is waiting in Kafka
              runbook: docs/alerts.md#motifstreamlagging

  - name: self-loops and a few bad records are normal; many bad ones are not
    interval: 1m
    input_series:
      - series: 'motifstream_records_total'
        values: 0+1000x40
      - series: 'motifstream_records_skipped_total{reason="self_loop"}'
        values: 0+300x40
      - series: 'motifstream_records_skipped_total{reason="filtered"}'
        values: 0+300x40
      - series: 'motifstream_records_skipped_total{reason="malformed"}'
        values: 0+5x20 200+100x19
    alert_rule_test:
      - {alertname: MotifstreamSkippingRecords, eval_time: 20m, exp_alerts: []}
      - alertname: MotifstreamSkippingRecords
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, reason: malformed}
            exp_annotations:
              summary: 10% of the records are skipped as malformed
              runbook: docs/alerts.md#motifstreamskippingrecords

  - name: a packer's skips count too
    interval: 1m
    input_series:
      - series: 'motifstream_pack_records_total'
        values: 0+1000x20
      - series: 'motifstream_pack_records_skipped_total{reason="malformed"}'
        values: 0+500x20
    alert_rule_test:
      - alertname: MotifstreamSkippingRecords
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, reason: malformed}
            exp_annotations:
              summary: 50% of the records are skipped as malformed
              runbook: docs/alerts.md#motifstreamskippingrecords

  - name: late records have an alert of their own
    interval: 1m
    input_series:
      - series: 'motifstream_records_total'
        values: 0+1000x40
      - series: 'motifstream_records_skipped_total{reason="late"}'
        values: 0+5x20 150+50x19
    alert_rule_test:
      - {alertname: MotifstreamLateRecords, eval_time: 20m, exp_alerts: []}
      - alertname: MotifstreamLateRecords
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: 5% of the records come too late to be counted
              runbook: docs/alerts.md#motifstreamlaterecords
      - {alertname: MotifstreamSkippingRecords, eval_time: 40m, exp_alerts: []}

  - name: any overflow fires
    interval: 1m
    input_series:
      - series: 'motifstream_records_skipped_total{reason="overflow"}'
        values: 0x5 1x20
    alert_rule_test:
      - {alertname: MotifstreamBufferFull, eval_time: 5m, exp_alerts: []}
      - alertname: MotifstreamBufferFull
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, reason: overflow}
            exp_annotations:
              summary: "The buffer reached its limit, and edges were left out"
              runbook: docs/alerts.md#motifstreambufferfull
      - {alertname: MotifstreamBufferFull, eval_time: 20m, exp_alerts: []}

  - name: a loss fires for an hour, even if it came before the first scrape
    interval: 1m
    input_series:
      - series: 'motifstream_data_losses_total{instance="early"}'
        values: 1x90
      - series: 'motifstream_data_losses_total{instance="never"}'
        values: 0x90
    alert_rule_test:
      - alertname: MotifstreamDataLost
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: early}
            exp_annotations:
              summary: Kafka deleted messages before they were read
              runbook: docs/alerts.md#motifstreamdatalost
      - {alertname: MotifstreamDataLost, eval_time: 70m, exp_alerts: []}

  - name: sampling through a short flood is quiet
    interval: 1m
    input_series:
      - series: 'motifstream_sample_rate'
        values: 0.1x9 0.5x9 0.1x20
    alert_rule_test:
      - {alertname: MotifstreamHeavySampling, eval_time: 9m, exp_alerts: []}
      - alertname: MotifstreamHeavySampling
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Only 10% of the edges are counted
              runbook: docs/alerts.md#motifstreamheavysampling

  - name: a change that stays unsaved fires
    interval: 1m
    input_series:
      - series: 'motifstream_checkpoint_age_seconds'
        values: 4x10 60+60x10
    alert_rule_test:
      - {alertname: MotifstreamCheckpointStale, eval_time: 10m, exp_alerts: []}
      - alertname: MotifstreamCheckpointStale
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Nothing has been saved for 10m 0s
              runbook: docs/alerts.md#motifstreamcheckpointstale

  - name: a packer that stops committing fires
    interval: 1m
    input_series:
      - series: 'motifstream_pack_commit_age_seconds{partition="0"}'
        values: 1x10
      - series: 'motifstream_pack_commit_age_seconds{partition="1"}'
        values: 1x5 61+60x4
    alert_rule_test:
      - {alertname: MotifstreamPackerStalled, eval_time: 5m, exp_alerts: []}
      - alertname: MotifstreamPackerStalled
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, partition: "1"}
            exp_annotations:
              summary: Partition 1 is not being packed
              runbook: docs/alerts.md#motifstreampackerstalled
