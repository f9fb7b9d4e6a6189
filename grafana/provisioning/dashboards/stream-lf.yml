apiVersion: 1
providers:
  - name: stream-lf
    type: file
    options:
      path: /etc/grafana/dashboards
