groups:
  - name: cochannel
    rules:
      # The target of runs that have none of their own, as a search has in --ber. Change it here.
      - record: cochannel:bit_error_ratio:target
        expr: vector(1e-3)

      # The target of each run: for the alert, and for the dashboard's line.
      - record: cochannel:bit_error_ratio:run_target
        expr: |
          max without (metric) (cochannel_target_error_ratio{metric="ber"})
          or (0 * cochannel_running + scalar(cochannel:bit_error_ratio:target)
            unless ignoring (metric) cochannel_target_error_ratio)

      - alert: CochannelRunStalled
        expr: |
          changes(cochannel_batches_total[1m]) == 0
          and ignoring (state) cochannel_points{state="running"} > 0
          and cochannel_running == 1
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.scenario }} has counted no batch for over two minutes."

      # increase() would miss a restart that came before the run's first scrape.
      - alert: CochannelActorsRestarted
        expr: |
          cochannel_restarts_total > 0
          unless cochannel_restarts_total == cochannel_restarts_total offset 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.scenario }} has replaced actors: {{ $value }} so far."

      # Only for a single run, which has one point: a study goes past the target on purpose.
      - alert: CochannelErrorRateOverTarget
        expr: |
          rate(cochannel_bit_errors_total[20s]) / (8 * rate(cochannel_payload_bytes_total[20s]))
            > cochannel:bit_error_ratio:run_target
          and sum without (state) (cochannel_points) == 1
        for: 10s
        labels:
          severity: warning
        annotations:
          summary: '{{ $labels.scenario }} has a bit error rate of {{ printf "%.2g" $value }}.'
