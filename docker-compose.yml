# Mosquitto, five operators and the dashboard. See docs/start/docker.md.
#
#   docker compose up
#   docker compose exec dashboard cellpact inject no1 load=0.9

x-cellpact: &cellpact
  build:
    context: .
    args:
      PYTHON_IMAGE: ${CELLPACT_PYTHON_IMAGE:-python:3.11-slim}
  environment:
    CELLPACT_BROKER: mqtt://broker:1883
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-member: &member
  <<: *cellpact
  restart: on-failure
  depends_on:
    init: { condition: service_completed_successfully }
    broker: { condition: service_healthy }

x-agent: &agent
  <<: *member
  # The agent touches this file while a majority hears it.
  healthcheck:
    test: find /tmp/healthy -newermt '-5 seconds' | grep -q .
    interval: 3s
    retries: 2
    start_period: 60s

services:
  broker:
    image: ${CELLPACT_MOSQUITTO_IMAGE:-eclipse-mosquitto:2}
    command: mosquitto -c /mosquitto/config/mosquitto.conf
    user: mosquitto
    restart: on-failure
    volumes: ["./broker/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]
    ports: ["127.0.0.1:${CELLPACT_MQTT_PORT:-1883}:1883"]
    healthcheck:
      test: mosquitto_pub -t health -n
      interval: 2s
      retries: 15

  # Makes the keys and the roster on the first start, and then exits.
  init:
    <<: *cellpact
    command: ["cellpact", "init", "${CELLPACT_SCENARIO:-paper-3}"]
    network_mode: none
    volumes:
      - roster:/cluster
      - driver:/cluster/.driver
      - no1:/cluster/no1
      - no2:/cluster/no2
      - no3:/cluster/no3
      - no4:/cluster/no4
      - no5:/cluster/no5

  no1:
    <<: *agent
    command: cellpact agent no1 --health-file /tmp/healthy
    volumes: ["roster:/cluster:ro", "no1:/cluster/no1"]
  no2:
    <<: *agent
    command: cellpact agent no2 --health-file /tmp/healthy
    volumes: ["roster:/cluster:ro", "no2:/cluster/no2"]
  no3:
    <<: *agent
    command: cellpact agent no3 --health-file /tmp/healthy
    volumes: ["roster:/cluster:ro", "no3:/cluster/no3"]
  no4:
    <<: *agent
    command: cellpact agent no4 --health-file /tmp/healthy
    volumes: ["roster:/cluster:ro", "no4:/cluster/no4"]
  no5:
    <<: *agent
    command: cellpact agent no5 --health-file /tmp/healthy
    volumes: ["roster:/cluster:ro", "no5:/cluster/no5"]

  # Prints each stable outcome as a table. Like the dashboard, it has no vote.
  watch:
    <<: *member
    command: cellpact watch
    volumes: ["roster:/cluster:ro"]

  dashboard:
    <<: *member
    command: cellpact dashboard --host 0.0.0.0 --port ${CELLPACT_DASHBOARD_PORT:-8750}
    environment:
      CELLPACT_BROKER: mqtt://broker:1883
      CELLPACT_DASHBOARD_TOKEN: ${CELLPACT_DASHBOARD_TOKEN:-}
    volumes: ["roster:/cluster:ro", "driver:/cluster/.driver:ro"]
    ports: ["127.0.0.1:${CELLPACT_DASHBOARD_PORT:-8750}:${CELLPACT_DASHBOARD_PORT:-8750}"]
    healthcheck:
      test: python -c "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:${CELLPACT_DASHBOARD_PORT:-8750}/healthz')"
      interval: 10s
      start_period: 60s

volumes:
  roster:
  driver:
  no1:
  no2:
  no3:
  no4:
  no5:
