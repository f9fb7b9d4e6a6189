# The demo on a real Kafka and Redis. After `docker compose up`, open
# http://localhost:8050/?token=local-demo
# Set STREAM_LF_TOKEN for a token of your own. `docker compose down --volumes` forgets everything.
# `docker compose --profile grafana up` adds PostgreSQL, a sink, and Grafana at http://localhost:3000

x-stream-lf: &stream-lf
  build: .
  init: true
  restart: unless-stopped
  environment: &addresses
    STREAM_LF_BROKERS: kafka:19092
    STREAM_LF_REDIS: redis://redis:6379
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  kafka:
    # Not 4.3 or 4.4: alone, they can skip transaction markers (docs/operations.md).
    image: apache/kafka:4.2.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NUM_PARTITIONS: 4
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # One broker, so one copy of everything.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_SHARE_COORDINATOR_STATE_TOPIC_MIN_ISR: 1
    healthcheck:
      test: /opt/kafka/bin/kafka-broker-api-versions.sh --bootstrap-server localhost:19092
      interval: 10s
      timeout: 15s
      retries: 12

  redis:
    image: redis:8-alpine
    restart: unless-stopped
    command: redis-server --appendonly yes --maxmemory-policy noeviction
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 5s
      retries: 12

  worker:
    <<: *stream-lf
    command: >-
      run --model auto --model apc --model rbf --model neo-fuzzy --model bmlp --model rvm
      --horizon 1..24 --explain --refit redis
    stop_grace_period: 30s

  refitter:
    <<: *stream-lf
    command: refit

  # Some weeks of the demo's data at once, then half an hour of it each second.
  feed:
    <<: *stream-lf
    restart: "no"
    entrypoint: ["sh", "-c"]
    command:
      - >-
        python -m stream_lf.consumers.demo . &&
        stream-lf replay past.csv &&
        exec stream-lf replay stream.csv --speed 1800

  dashboard:
    <<: *stream-lf
    command: dashboard --host 0.0.0.0 --port 8050
    ports: ["127.0.0.1:8050:8050"]
    environment:
      <<: *addresses
      STREAM_LF_TOKEN: ${STREAM_LF_TOKEN:-local-demo}

  postgres:
    image: postgres:17-alpine
    profiles: [grafana]
    restart: unless-stopped
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./grafana/reader.sql:/docker-entrypoint-initdb.d/reader.sql:ro
    environment:
      POSTGRES_USER: sink
      POSTGRES_PASSWORD: local-demo
      POSTGRES_DB: forecasts
    healthcheck:
      # Over TCP, as the server that runs the first scripts listens only on a socket.
      test: pg_isready --host 127.0.0.1 --username sink --dbname forecasts
      interval: 5s
      retries: 12

  sink:
    <<: *stream-lf
    profiles: [grafana]
    command: sink --alert-topic alerts
    environment:
      <<: *addresses
      STREAM_LF_POSTGRES: postgresql://sink:local-demo@postgres:5432/forecasts
    depends_on:
      kafka: { condition: service_healthy }
      postgres: { condition: service_healthy }

  grafana:
    image: grafana/grafana:12.1.0
    profiles: [grafana]
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${STREAM_LF_TOKEN:-local-demo}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/stream-lf.json
      FORECASTS_ADDRESS: postgres:5432
      FORECASTS_DATABASE: forecasts
      FORECASTS_USER: grafana
      FORECASTS_PASSWORD: local-demo
      FORECASTS_SSLMODE: disable
    depends_on:
      postgres: { condition: service_healthy }

volumes:
  kafka:
  postgres:
  redis:
