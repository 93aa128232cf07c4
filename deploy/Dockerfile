# One image for the head, the workers and job submission. From the top of the repository:
#     docker build --file deploy/Dockerfile --tag cochannel:0.2.0 .
FROM python:3.11-slim-bookworm

# KubeRay's health checks call wget. Debian keeps only its latest build, so a pinned version would vanish.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends wget \
    && rm -rf /var/lib/apt/lists/*

COPY . /opt/cochannel
RUN pip install --no-cache-dir --constraint /opt/cochannel/constraints.txt /opt/cochannel

# Ray asks cloud-metadata addresses at every start of a head, unless it finds this file in its home.
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --uid 1000 cochannel \
    && echo '{}' > /home/cochannel/ray_bootstrap_config.yaml \
    && install --directory --owner=1000 --group=1000 \
        /var/lib/cochannel/cache /var/lib/cochannel/runs /var/lib/cochannel/targets /var/lib/cochannel/token

# With its usage reports off, Ray still posts one notice. An address that is no URL stops that too.
ENV HOME=/home/cochannel \
    RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=off \
    PYTHONUNBUFFERED=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1

USER 1000:1000
WORKDIR /home/cochannel
CMD ["cochannel", "--help"]
