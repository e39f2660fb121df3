groups:
  - name: amoflow
    rules:
      - alert: AmoflowStageDown
        expr: max by (stage) (amoflow_workers) == 0
        for: 30s
        annotations:
          summary: "No {{ $labels.stage }} is alive, so requests that need one wait."

      - alert: AmoflowUnseen
        expr: absent(amoflow_workers)
        for: 1m
        annotations:
          summary: No worker answers, or none of them reaches the server.

      - alert: AmoflowStageBehind
        expr: max by (stage) (amoflow_lag_seconds) > 60
        for: 5m
        annotations:
          summary: "Tasks wait over a minute for a {{ $labels.stage }}: add workers."

      - alert: AmoflowJobFailed
        expr: max(amoflow_jobs{state="failed"}) > 0 or sum(increase(amoflow_failed_jobs_total[10m])) > 0
        annotations:
          summary: A job has failed. `amoflow status` or a worker's log gives the reason.

      - alert: AmoflowWorkersDying
        expr: sum by (stage) (increase(amoflow_takeovers_total[15m])) > 3
        annotations:
          summary: "Workers of the {{ $labels.stage }} stage keep falling silent."

      - alert: AmoflowWrongClaim
        expr: sum(increase(amoflow_wrong_claims_total[10m])) > 0
        annotations:
          summary: A strategy's claim failed its check. That is a bug, and a solver worker's log names it.
