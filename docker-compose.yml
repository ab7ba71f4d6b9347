# docker compose up --build                    the stack, on generated traffic
# docker compose --profile scaled up --build   also packers, a Dask cluster and a service that uses them
name: motifstream

x-motifstream: &motifstream
  build: {context: ., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  volumes: ["kernels:/var/cache/motifstream"]

x-after-topics: &after-topics
  topics: {condition: service_completed_successfully}

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_RETENTION_HOURS: 24
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      retries: 8

  topics:
    image: apache/kafka:4.4.0
    entrypoint: [/opt/kafka/bin/kafka-topics.sh]
    command: --bootstrap-server kafka:19092 --create --if-not-exists --topic edges --partitions 4
    depends_on:
      kafka: {condition: service_healthy}

  traffic:
    <<: *motifstream
    entrypoint: [sh, -c]
    command:
      - >-
        motifstream demo --print --speed 60 --state-dir /var/lib/motifstream
        | motifstream produce - --brokers kafka:19092 --topic edges
    volumes: ["kernels:/var/cache/motifstream", "traffic:/var/lib/motifstream"]
    healthcheck: {disable: true}
    depends_on: *after-topics

  motifstream:
    <<: *motifstream
    command: >-
      serve --brokers kafka:19092 --topic edges --state-dir /var/lib/motifstream
      --external-url http://127.0.0.1:9464
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["kernels:/var/cache/motifstream", "state:/var/lib/motifstream"]
    depends_on: *after-topics

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./deploy/prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    restart: unless-stopped
    ports: ["127.0.0.1:9093:9093"]
    volumes: ["./deploy/alertmanager:/etc/alertmanager:ro", "alertmanager:/alertmanager"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    environment:
      # Anyone may look, and there is no account with a default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/motifs.json

  pack:
    <<: *motifstream
    profiles: [scaled]
    command: pack --brokers kafka:19092 --topic edges --to edges-packed --listen 0.0.0.0:9465
    deploy: {replicas: 2}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9465/healthz', timeout=4)"]
    depends_on: *after-topics

  # Dask runs whatever it is sent, so its port is not published and its network holds only its clients.
  dask-scheduler:
    <<: *motifstream
    profiles: [scaled]
    entrypoint: [dask]
    command: scheduler --port 8786 --no-dashboard
    networks: [dask]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786), 4)"]

  dask-worker:
    <<: *motifstream
    profiles: [scaled]
    entrypoint: [dask]
    command: worker tcp://dask-scheduler:8786 --nthreads 1 --no-dashboard
    networks: [dask]
    deploy: {replicas: 2}
    healthcheck: {disable: true}
    depends_on:
      dask-scheduler: {condition: service_healthy}

  motifstream-scaled:
    <<: *motifstream
    profiles: [scaled]
    command: >-
      serve --brokers kafka:19092 --topic edges-packed --state-dir /var/lib/motifstream
      --dask tcp://dask-scheduler:8786 --external-url http://127.0.0.1:9466
    networks: [default, dask]
    ports: ["127.0.0.1:9466:9464"]
    volumes: ["kernels:/var/cache/motifstream", "scaled-state:/var/lib/motifstream"]
    depends_on:
      pack: {condition: service_healthy}
      dask-scheduler: {condition: service_healthy}

networks:
  dask: {internal: true}

volumes:
  alertmanager:
  kafka:
  kernels:
  prometheus:
  scaled-state:
  state:
  traffic:
