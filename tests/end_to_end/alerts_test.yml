# For `promtool test rules`. Everything is well for ten minutes, and then everything goes wrong.
rule_files:
  - ../../examples/monitoring/alerts.yml

tests:
  - interval: 1m
    input_series:
      - { series: 'amoflow_workers{stage="encoder"}', values: 1x10 0x9 stale }
      - { series: 'amoflow_lag_seconds{stage="encoder"}', values: 0x10 60+60x9 }
      - { series: 'amoflow_jobs{state="failed"}', values: 0x10 1x9 }
      - { series: 'amoflow_takeovers_total{stage="solver"}', values: 0x10 1+1x9 }
      - { series: 'amoflow_wrong_claims_total{stage="solver"}', values: 0x10 1+1x9 }
    promql_expr_test:
      - expr: ALERTS
        eval_time: 10m
        exp_samples: []
      - expr: count by (alertname, stage) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples:
          - { labels: '{alertname="AmoflowStageDown", stage="encoder"}', value: 1 }
          - { labels: '{alertname="AmoflowStageBehind", stage="encoder"}', value: 1 }
          - { labels: '{alertname="AmoflowJobFailed"}', value: 1 }
          - { labels: '{alertname="AmoflowWorkersDying", stage="solver"}', value: 1 }
          - { labels: '{alertname="AmoflowWrongClaim"}', value: 1 }
      - expr: count(ALERTS{alertname="AmoflowUnseen", alertstate="firing"})
        eval_time: 23m
        exp_samples:
          - { labels: "{}", value: 1 }
