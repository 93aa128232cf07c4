# promtool test rules deploy/prometheus/alerts.test.yml
rule_files:
  - alerts.yml
evaluation_interval: 5s

tests:
  - name: a run is stalled only while it has work and counts nothing
    interval: 5s
    input_series:
      # Counts for a minute, stands still for four, then goes on.
      - { series: 'cochannel_batches_total{scenario="stuck"}', values: 0+1x12 12x47 13+1x24 }
      - { series: 'cochannel_points{scenario="stuck", state="running"}', values: 1x84 }
      - { series: 'cochannel_running{scenario="stuck"}', values: 1x84 }
      - { series: 'cochannel_batches_total{scenario="busy"}', values: 0+1x84 }
      - { series: 'cochannel_points{scenario="busy", state="running"}', values: 1x84 }
      - { series: 'cochannel_running{scenario="busy"}', values: 1x84 }
      - { series: 'cochannel_batches_total{scenario="idle"}', values: 7x84 }
      - { series: 'cochannel_points{scenario="idle", state="running"}', values: 0x84 }
      - { series: 'cochannel_running{scenario="idle"}', values: 1x84 }
      - { series: 'cochannel_batches_total{scenario="ended"}', values: 7x84 }
      - { series: 'cochannel_points{scenario="ended", state="running"}', values: 1x84 }
      - { series: 'cochannel_running{scenario="ended"}', values: 0x84 }
    alert_rule_test:
      - { alertname: CochannelRunStalled, eval_time: 3m, exp_alerts: [] }
      - alertname: CochannelRunStalled
        eval_time: 4m30s
        exp_alerts:
          - exp_labels: { scenario: stuck, severity: critical }
            exp_annotations: { summary: stuck has counted no batch for over two minutes. }
      - { alertname: CochannelRunStalled, eval_time: 5m30s, exp_alerts: [] }

  - name: a restart is reported for ten minutes, even one from before the first scrape
    interval: 1m
    input_series:
      - { series: 'cochannel_restarts_total{scenario="calm"}', values: 0x30 }
      - { series: 'cochannel_restarts_total{scenario="early"}', values: 1x30 }
      - { series: 'cochannel_restarts_total{scenario="late"}', values: 0x14 2x15 }
    alert_rule_test:
      - alertname: CochannelActorsRestarted
        eval_time: 1m
        exp_alerts:
          - exp_labels: { scenario: early, severity: warning }
            exp_annotations: { summary: "early has replaced actors: 1 so far." }
      - alertname: CochannelActorsRestarted
        eval_time: 16m
        exp_alerts:
          - exp_labels: { scenario: late, severity: warning }
            exp_annotations: { summary: "late has replaced actors: 2 so far." }
      - { alertname: CochannelActorsRestarted, eval_time: 26m, exp_alerts: [] }

  - name: the error rate is of bits, is recent, and does not concern studies
    interval: 5s
    input_series:
      # 8,000 bits a step. A minute at 5e-4 (which is 4e-3 of the bytes), one at 2e-3, and one at 0.
      - { series: 'cochannel_payload_bytes_total{scenario="live"}', values: 0+1000x36 }
      - { series: 'cochannel_bit_errors_total{scenario="live"}', values: 0+4x12 64+16x11 240x11 }
      - { series: 'cochannel_points{scenario="live", state="running"}', values: 1x36 }
      - { series: 'cochannel_running{scenario="live"}', values: 1x36 }
      - { series: 'cochannel_running{scenario="study"}', values: 1x36 }
      - { series: 'cochannel_running{scenario="silent"}', values: 1x36 }
      - { series: 'cochannel_payload_bytes_total{scenario="study"}', values: 0+1000x36 }
      - { series: 'cochannel_bit_errors_total{scenario="study"}', values: 0+800x36 }
      - { series: 'cochannel_points{scenario="study", state="running"}', values: 1x36 }
      - { series: 'cochannel_points{scenario="study", state="done"}', values: 4x36 }
      - { series: 'cochannel_payload_bytes_total{scenario="silent"}', values: 0x36 }
      - { series: 'cochannel_bit_errors_total{scenario="silent"}', values: 0x36 }
      - { series: 'cochannel_points{scenario="silent", state="running"}', values: 1x36 }
    alert_rule_test:
      - { alertname: CochannelErrorRateOverTarget, eval_time: 1m, exp_alerts: [] }
      - alertname: CochannelErrorRateOverTarget
        eval_time: 2m
        exp_alerts:
          - exp_labels: { scenario: live, severity: warning }
            exp_annotations: { summary: live has a bit error rate of 0.002. }
      - { alertname: CochannelErrorRateOverTarget, eval_time: 2m30s, exp_alerts: [] }

  - name: a search is held to its own target
    interval: 5s
    input_series:
      # The first has a rate of 5e-4, and the others of 2e-3.
      - { series: 'cochannel_payload_bytes_total{scenario="strict"}', values: 0+1000x12 }
      - { series: 'cochannel_bit_errors_total{scenario="strict"}', values: 0+4x12 }
      - { series: 'cochannel_points{scenario="strict", state="running"}', values: 1x12 }
      - { series: 'cochannel_running{scenario="strict"}', values: 1x12 }
      - { series: 'cochannel_target_error_ratio{scenario="strict", metric="ber"}', values: 0.0001x12 }
      - { series: 'cochannel_payload_bytes_total{scenario="lenient"}', values: 0+1000x12 }
      - { series: 'cochannel_bit_errors_total{scenario="lenient"}', values: 0+16x12 }
      - { series: 'cochannel_points{scenario="lenient", state="running"}', values: 1x12 }
      - { series: 'cochannel_running{scenario="lenient"}', values: 1x12 }
      - { series: 'cochannel_target_error_ratio{scenario="lenient", metric="ber"}', values: 0.01x12 }
      - { series: 'cochannel_payload_bytes_total{scenario="blocks"}', values: 0+1000x12 }
      - { series: 'cochannel_bit_errors_total{scenario="blocks"}', values: 0+16x12 }
      - { series: 'cochannel_points{scenario="blocks", state="running"}', values: 1x12 }
      - { series: 'cochannel_running{scenario="blocks"}', values: 1x12 }
      - { series: 'cochannel_target_error_ratio{scenario="blocks", metric="bler"}', values: 0.0001x12 }
    alert_rule_test:
      - alertname: CochannelErrorRateOverTarget
        eval_time: 1m
        exp_alerts:
          - exp_labels: { scenario: strict, severity: warning }
            exp_annotations: { summary: strict has a bit error rate of 0.0005. }
