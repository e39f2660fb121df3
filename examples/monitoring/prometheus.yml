# For `docker compose --profile monitoring up`. Docker's DNS lists every container of a service.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: amoflow
    dns_sd_configs:
      - names: [clusterer, encoder, solver]
        type: A
        port: 9464
