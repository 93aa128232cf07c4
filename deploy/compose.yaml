# A Ray head, workers, Prometheus and Grafana on one machine. docs/deploy.md says how to use it.

x-ray: &ray
  image: cochannel:0.2.0
  pull_policy: never # it is built here, by the token service
  init: true
  restart: on-failure # on a busy machine, Ray can miss its own start-up limits
  shm_size: 2gb
  environment:
    RAY_AUTH_TOKEN_PATH: /var/lib/cochannel/token/ray
    COCHANNEL_CACHE_DIR: /var/lib/cochannel/cache # kernels are compiled once, for all containers
    # Every run serves its metrics on a free port, and leaves its address for Prometheus.
    COCHANNEL_METRICS_HOST: 0.0.0.0
    COCHANNEL_METRICS_TARGETS: /var/lib/cochannel/targets
  volumes:
    - token:/var/lib/cochannel/token:ro
    - targets:/var/lib/cochannel/targets
    - runs:/var/lib/cochannel/runs
    - cache:/var/lib/cochannel/cache
  healthcheck:
    # The node's agent is the last part of Ray to start. `docker compose up --wait` waits for every one.
    test: [CMD, wget, -q, -O-, "http://127.0.0.1:52365/api/local_raylet_healthz"]
    interval: 5s
    start_period: 60s

services:
  # Makes the cluster's token at the first start. Only containers that mount the volume can read it.
  token:
    image: cochannel:0.2.0
    pull_policy: build
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    network_mode: none
    command:
      - sh
      - -ec
      - >-
        cd /var/lib/cochannel/token;
        test -s ray || python -c 'import secrets; print(secrets.token_hex(32))' > ray
    volumes:
      - token:/var/lib/cochannel/token

  head:
    <<: *ray
    hostname: head
    command:
      - ray
      - start
      - --head
      - --block
      - --dashboard-host=0.0.0.0
      - --num-cpus=0
      - --object-store-memory=1000000000
      - --disable-usage-stats
      - '--resources={"TPU": 0}' # or Ray may ask Google's metadata server about them
    ports:
      - 127.0.0.1:8265:8265
    depends_on:
      token:
        condition: service_completed_successfully

  worker:
    <<: *ray
    command:
      - ray
      - start
      - --address=head:6379
      - --block
      - --num-cpus=${WORKER_CORES:-2}
      - --object-store-memory=1000000000
      - --disable-usage-stats
      - '--resources={"TPU": 0}'
    deploy:
      replicas: ${WORKERS:-2}
    depends_on:
      head:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v3.5.1
    command:
      - --config.file=/etc/prometheus/cluster.yml
      - --storage.tsdb.path=/prometheus
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./prometheus/cluster.yml:/etc/prometheus/cluster.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - token:/etc/prometheus/token:ro
      - targets:/etc/prometheus/targets:ro
      - prometheus:/prometheus
    depends_on:
      head:
        condition: service_started

  grafana:
    image: grafana/grafana:11.6.16
    environment:
      # There are no accounts, so no password either: whoever reaches the port may look, and change nothing.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      # Each of these would contact Grafana Labs or Gravatar.
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_NEWS_NEWS_FEED_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      GF_PLUGINS_PUBLIC_KEY_RETRIEVAL_DISABLED: "true"
      GF_SECURITY_DISABLE_GRAVATAR: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/run.json
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      - prometheus

volumes:
  cache:
  prometheus:
  runs:
  targets:
  token:
