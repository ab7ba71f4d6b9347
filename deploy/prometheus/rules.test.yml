# promtool test rules deploy/prometheus/rules.test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a host has one alert for all its motifs and replicas, through a failed scrape and a new sentence
    interval: 1m
    input_series:
      - series: 'motifstream_host_anomaly_score{instance="a:9464", pod="a", site="x", host="h", motif="fan-out"}'
        values: _x2 2.5 stale 2.5 4 4 stale
      - series: 'motifstream_host_anomaly_score{instance="a:9464", pod="a", site="x", host="h", motif="burst"}'
        values: _x2 1.5 stale 1.5 1.5 1.5 stale
      - series: 'motifstream_host_episode_info{instance="a:9464", pod="a", site="x", host="h", topic="t", episode="e1", sentence="few"}'
        values: _x2 1 stale
      - series: 'motifstream_host_episode_info{instance="a:9464", pod="a", site="x", host="h", topic="t", episode="e1", sentence="many"}'
        values: _x4 1 1 1 stale
      - series: 'motifstream_host_anomaly_score{instance="b:9464", pod="b", site="x", host="h", motif="fan-out"}'
        values: _x4 2x2 stale
      - series: 'motifstream_host_episode_info{instance="b:9464", pod="b", site="x", host="h", topic="t", episode="e1", sentence="some"}'
        values: _x4 1x2 stale
    alert_rule_test:
      - {alertname: HostAnomaly, eval_time: 1m, exp_alerts: []}
      - alertname: HostAnomaly
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, site: x, topic: t, host: h}
            exp_annotations:
              summary: few
              description: It scored 2.5. The evidence is at http://a:9464/episodes/e1
              link: http://a:9464/episodes/e1
              runbook: docs/alerts.md#hostanomaly
      - alertname: HostAnomaly
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, site: x, topic: t, host: h}
            exp_annotations:
              summary: many
              description: It scored 4.0. The evidence is at http://a:9464/episodes/e1
              link: http://a:9464/episodes/e1
              runbook: docs/alerts.md#hostanomaly
      - {alertname: HostAnomaly, eval_time: 9m, exp_alerts: []}

  - name: a second host has its own alert, a name is never a template, and the link follows --external-url
    interval: 1m
    input_series:
      - series: 'motifstream_host_anomaly_score{instance="a:9464", host="h", motif="fan-out"}'
        values: 9x2
      - series: 'motifstream_host_episode_info{instance="a:9464", host="h", topic="t", episode="e1", sentence="big", external_url="https://example.com/m"}'
        values: 1x2
      - series: 'motifstream_host_anomaly_score{instance="a:9464", host="{{ 1 }}", motif="fan-out"}'
        values: 1x2
      - series: 'motifstream_host_episode_info{instance="a:9464", host="{{ 1 }}", topic="t", episode="e2", sentence="from {{ 1 }}", external_url="https://example.com/m"}'
        values: 1x2
    alert_rule_test:
      - alertname: HostAnomaly
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, topic: t, host: h}
            exp_annotations:
              summary: big
              description: It scored 9.0. The evidence is at https://example.com/m/episodes/e1
              link: https://example.com/m/episodes/e1
              runbook: docs/alerts.md#hostanomaly
          - exp_labels: {severity: critical, topic: t, host: "{{ 1 }}"}
            exp_annotations:
              summary: from {{ 1 }}
              description: It scored 1.0. The evidence is at https://example.com/m/episodes/e2
              link: https://example.com/m/episodes/e2
              runbook: docs/alerts.md#hostanomaly

  - name: hosts past the bound are not left out in silence
    interval: 1m
    input_series:
      - series: 'motifstream_hosts_left_out{instance="a:9464"}'
        values: 0x2 7x2
      - series: 'motifstream_hosts_left_out{instance="b:9464"}'
        values: 0x2 6x2
    alert_rule_test:
      - {alertname: TooManyHostAnomalies, eval_time: 2m, exp_alerts: []}
      - alertname: TooManyHostAnomalies
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: 7 more hosts are alerting than have an alert of their own
              runbook: docs/alerts.md#toomanyhostanomalies

  - name: a motif that a host explains is quiet, and a collapse beside it fires once for two replicas
    interval: 1m
    input_series:
      - series: 'motifstream_anomaly_score{instance="a:9464", motif="fan-out"}'
        values: 9x9
      - series: 'motifstream_unattributed_anomaly_score{instance="a:9464", topic="t", motif="fan-out"}'
        values: 0x9
      - series: 'motifstream_anomaly_score{instance="a:9464", motif="ping-pong"}'
        values: 0x4 3x4
      - series: 'motifstream_unattributed_anomaly_score{instance="a:9464", topic="t", motif="ping-pong"}'
        values: 0x4 3x4
      - series: 'motifstream_unattributed_anomaly_score{instance="b:9464", topic="t", motif="ping-pong"}'
        values: 0x4 2x4
      - series: 'motifstream_anomaly_threshold{instance="a:9464"}'
        values: 1x9
      - series: 'motifstream_anomaly_threshold{instance="b:9464"}'
        values: 1x9
    alert_rule_test:
      - {alertname: MotifAnomaly, eval_time: 4m, exp_alerts: []}
      - alertname: MotifAnomaly
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, topic: t, motif: ping-pong}
            exp_annotations:
              summary: ping-pong is far from its usual level
              description: It scored 3.0. The status page at http://a:9464/ and the log tell more.
              runbook: docs/alerts.md#motifanomaly

  - name: from version 0.1, a score over the threshold in a single scrape fires, and then clears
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

  - name: a watermark 20 minutes behind fires; a long lateness or a stall of two minutes does not
    interval: 1m
    input_series:
      - series: 'motifstream_watermark_timestamp_seconds{instance="behind"}'
        values: -1205+60x20
      - series: 'motifstream_allowed_lateness_seconds{instance="behind"}'
        values: 5x20
      - series: 'motifstream_watermark_timestamp_seconds{instance="patient"}'
        values: -660+60x2 -540 -540 -360+60x15
      - series: 'motifstream_allowed_lateness_seconds{instance="patient"}'
        values: 660x20
    alert_rule_test:
      - {alertname: MotifstreamWatermarkBehind, eval_time: 4m, exp_alerts: []}
      - alertname: MotifstreamWatermarkBehind
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, instance: behind}
            exp_annotations:
              summary: Alerts come 20m 0s later than the lateness explains
              runbook: docs/alerts.md#motifstreamwatermarkbehind

  - name: a clock that stays wrong is named, with its exporter if there is one
    interval: 1m
    input_series:
      - series: 'motifstream_clock_offset_seconds{partition="0", exporter="10.1.1.1", kind="ahead"}'
        values: 100x20
      - series: 'motifstream_clock_offset_seconds{partition="2", kind="trailing"}'
        values: -1200x20
      - series: 'motifstream_clock_offset_seconds{partition="3", kind="late"}'
        values: -20x20
      - series: 'motifstream_clock_offset_seconds{partition="4", kind="ahead"}'
        values: 20x10 stale
    alert_rule_test:
      - {alertname: MotifstreamWrongClock, eval_time: 10m, exp_alerts: []}
      - alertname: MotifstreamWrongClock
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0", exporter: 10.1.1.1, kind: ahead}
            exp_annotations:
              summary: Exporter 10.1.1.1 in partition 0 is ahead, with an offset of 1m 40s from the others
              runbook: docs/alerts.md#motifstreamwrongclock
          - exp_labels: {severity: warning, partition: "2", kind: trailing}
            exp_annotations:
              summary: Partition 2 is trailing, with an offset of -20m 0s from the others
              runbook: docs/alerts.md#motifstreamwrongclock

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
        values: 0x20 50+50x19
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

  - name: one burst of late records fires within five minutes and clears; a few stragglers do not
    interval: 1m
    input_series:
      - series: 'motifstream_records_total'
        values: 0+20000x30
      - series: 'motifstream_records_skipped_total{reason="late"}'
        values: 0+2x9 5014x20
    alert_rule_test:
      - {alertname: MotifstreamLateRecords, eval_time: 9m, exp_alerts: []}
      - alertname: MotifstreamLateRecords
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: 5% of the records come too late to be counted
              runbook: docs/alerts.md#motifstreamlaterecords
      - {alertname: MotifstreamLateRecords, eval_time: 16m, exp_alerts: []}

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

  - name: a failed scrape neither ends the alert of a loss nor brings it back an hour later
    interval: 1m
    input_series:
      - series: 'motifstream_data_losses_total'
        values: 1x9 stale 1x68 stale _x19 1x90
    alert_rule_test:
      - alertname: MotifstreamDataLost
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Kafka deleted messages before they were read
              runbook: docs/alerts.md#motifstreamdatalost
      - {alertname: MotifstreamDataLost, eval_time: 70m, exp_alerts: []}
      - {alertname: MotifstreamDataLost, eval_time: 140m, exp_alerts: []}
      - {alertname: MotifstreamDataLost, eval_time: 155m, exp_alerts: []}

  - name: a new loss at a restart fires, although the counter reads 1 before and after
    interval: 1m
    input_series:
      - series: 'motifstream_data_losses_total{instance="again"}'
        values: 1x200
      - series: 'process_start_time_seconds{instance="again"}'
        values: 0x99 6000x100
      - series: 'motifstream_data_losses_total{instance="mended"}'
        values: 1x99 0x100
      - series: 'process_start_time_seconds{instance="mended"}'
        values: 0x99 6000x100
    alert_rule_test:
      - {alertname: MotifstreamDataLost, eval_time: 99m, exp_alerts: []}
      - alertname: MotifstreamDataLost
        eval_time: 101m
        exp_alerts:
          - exp_labels: {severity: warning, instance: again}
            exp_annotations:
              summary: Kafka deleted messages before they were read
              runbook: docs/alerts.md#motifstreamdatalost
      - {alertname: MotifstreamDataLost, eval_time: 165m, exp_alerts: []}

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
