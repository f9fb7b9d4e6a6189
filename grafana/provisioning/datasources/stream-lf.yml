# Grafana fills in the variables from its environment.
apiVersion: 1
datasources:
  - name: stream-lf
    uid: stream-lf
    type: grafana-postgresql-datasource
    url: $FORECASTS_ADDRESS
    user: $FORECASTS_USER
    jsonData:
      database: $FORECASTS_DATABASE
      sslmode: $FORECASTS_SSLMODE
      postgresVersion: 1500
    secureJsonData:
      password: $FORECASTS_PASSWORD
