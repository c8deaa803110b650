# Both images, from the root of the checkout:
#   docker build -f docker/Dockerfile --target cpu -t gpu-lsmc:cpu .
#   docker build -f docker/Dockerfile --target cuda -t gpu-lsmc:cuda .
# The base is any Debian or Ubuntu whose python3 is 3.11 or later. The CUDA libraries come as
# wheels, and the driver from the host.
ARG BASE_IMAGE=debian:bookworm-slim

FROM ${BASE_IMAGE} AS base
# g++ stays in the image: the cpu backend compiles its kernels on first use.
# Debian withdraws superseded versions, so pinned ones would stop the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates g++ python3 python3-venv \
    && rm -rf /var/lib/apt/lists/* \
    && python3 -m venv /opt/gpu-lsmc \
    && useradd --uid 10001 --create-home pricer \
    && install -d -m 1777 /cache /data
ENV PATH=/opt/gpu-lsmc/bin:$PATH \
    GPU_LSMC_CACHE_DIR=/cache \
    CUPY_CACHE_DIR=/cache/cupy
COPY . /usr/src/gpu-lsmc
WORKDIR /data
ENTRYPOINT ["gpu-lsmc"]
CMD ["--help"]

FROM base AS cuda
# cuda13 needs a driver of release 580 or later.
ARG CUDA_EXTRA=cuda12
# hadolint ignore=DL3013
RUN pip install --no-cache-dir "/usr/src/gpu-lsmc[books,cluster,${CUDA_EXTRA}]"
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
VOLUME /cache
USER 10001

FROM base AS cpu
# hadolint ignore=DL3013
RUN pip install --no-cache-dir "/usr/src/gpu-lsmc[books,cluster]"
VOLUME /cache
USER 10001
