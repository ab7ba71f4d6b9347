# Made from deploy/prometheus/rules.yml by: make deploy/kubernetes/operator/rules.yaml
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: motifstream
spec:
  # Each alert has an entry in docs/alerts.md, and cases in rules.test.yml.
  # The scrape jobs must be named motifstream and motifstream-pack.
  groups:
    - name: motifstream-traffic
      rules:
        # One alert for each host, whatever the motifs and the replicas. The labels that are set to "" differ
        # between replicas or change as an attack grows: the annotations read them, and the alert drops them.
        # The detector has already judged, so there is no "for". Looking back bridges a failed scrape.
        - alert: HostAnomaly
          expr: >-
            topk without (instance, pod, external_url, episode, sentence) (1,
            max without (motif) (max_over_time(motifstream_host_anomaly_score[2m]))
            * ignoring (topic, external_url, episode, sentence) group_right ()
            max_over_time(motifstream_host_episode_info[2m]))
          labels: {severity: critical, instance: "", pod: "", external_url: "", episode: "", sentence: ""}
          annotations:
            summary: "{{ $labels.sentence }}"
            description: >-
              It scored {{ $value | printf "%.1f" }}. The evidence is at
              {{ or $labels.external_url (print "http://" $labels.instance) }}/episodes/{{ $labels.episode }}
            link: '{{ or $labels.external_url (print "http://" $labels.instance) }}/episodes/{{ $labels.episode }}'
            runbook: docs/alerts.md#hostanomaly

        - alert: TooManyHostAnomalies
          expr: max without (instance, pod) (max_over_time(motifstream_hosts_left_out[2m])) > 0
          labels: {severity: critical}
          annotations:
            summary: "{{ $value }} more hosts are alerting than have an alert of their own"
            runbook: docs/alerts.md#toomanyhostanomalies

        # What no host explains, once for all replicas. A service of version 0.1 reports no hosts and no topic,
        # so the second half alerts on all of its scores, under its own instance.
        - alert: MotifAnomaly
          expr: >-
            topk without (instance, pod, external_url) (1,
            max_over_time(motifstream_unattributed_anomaly_score[2m])
            >= ignoring (motif, topic, external_url) group_left () max_over_time(motifstream_anomaly_threshold[2m]))
            or (max_over_time(motifstream_anomaly_score[2m])
            >= ignoring (motif) group_left motifstream_anomaly_threshold
            unless on (job, instance) max_over_time(motifstream_unattributed_anomaly_score[2m]))
          labels:
            severity: critical
            instance: "{{ if not $labels.topic }}{{ $labels.instance }}{{ end }}"
            pod: ""
            external_url: ""
          annotations:
            summary: "{{ $labels.motif }} is far from its usual level"
            description: >-
              It scored {{ $value | printf "%.1f" }}. The status page at
              {{ or $labels.external_url (print "http://" $labels.instance) }}/ and the log
              {{ if $labels.topic }}tell more{{ else }}name the hosts{{ end }}.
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

        # The lateness is a delay that was asked for, so it does not count. Waiting for a stalled partition can
        # add five minutes on a healthy day.
        - alert: MotifstreamWatermarkBehind
          expr: time() - motifstream_watermark_timestamp_seconds - motifstream_allowed_lateness_seconds > 600
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: Alerts come {{ $value | humanizeDuration }} later than the lateness explains
            runbook: docs/alerts.md#motifstreamwatermarkbehind

        # The service shows a fault for ten minutes after its last edge, so a longer wait skips a single slip.
        # Late edges have an alert of their own, which weighs their share.
        - alert: MotifstreamWrongClock
          expr: motifstream_clock_offset_seconds{kind!="late"}
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: >-
              {{ with $labels.exporter }}Exporter {{ . }} in partition{{ else }}Partition{{ end }}
              {{ $labels.partition }} is {{ $labels.kind }}, with an offset of {{ $value | humanizeDuration }}
              from the others
            runbook: docs/alerts.md#motifstreamwrongclock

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

        # The wait is shorter than the range, so that one burst of late edges fires too.
        - alert: MotifstreamLateRecords
          expr: >-
            rate(motifstream_records_skipped_total{reason="late"}[5m])
            / ignoring (reason) rate(motifstream_records_total[5m]) > 0.001
          for: 2m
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

        # A loss is often found at a start, before the first scrape, so that increase() has no zero to see. Then
        # the series is new, or the process is. Each part reads a range, since a failed scrape leaves a hole.
        - alert: MotifstreamDataLost
          expr: >-
            increase(motifstream_data_losses_total[1h]) > 0
            or (max_over_time(motifstream_data_losses_total[1h]) > 0
            unless max_over_time(motifstream_data_losses_total[7d] offset 1h))
            or (last_over_time(motifstream_data_losses_total[1h]) > 0
            and time() - last_over_time(process_start_time_seconds[1h]) < 3600)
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
