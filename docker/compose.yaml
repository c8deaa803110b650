# A Dask scheduler and a worker for each of two GPUs. From the folder that holds the book:
#   export COMPOSE_FILE=/path/to/docker/compose.yaml
#   docker compose up --build --detach
#   docker compose run --rm --user "$(id -u)" --volume "$PWD:/data" price book.csv -o results.csv
# Whoever reaches a Dask scheduler can run code on its workers, so no port is published.
name: gpu-lsmc

x-cpu: &cpu
  image: gpu-lsmc:cpu
  build: {context: .., dockerfile: docker/Dockerfile, target: cpu}
  init: true

x-worker: &worker
  image: gpu-lsmc:cuda
  build: {context: .., dockerfile: docker/Dockerfile, target: cuda}
  init: true
  entrypoint: [dask, worker]
  command: ["tcp://scheduler:8786", --nthreads=1, --memory-limit=0, --no-dashboard]
  volumes: ["kernels:/cache"]
  depends_on: [scheduler]
  restart: unless-stopped

services:
  scheduler:
    <<: *cpu
    entrypoint: [dask, scheduler]
    command: [--port=8786, --no-dashboard]
    restart: unless-stopped

  # One service for each GPU.
  worker-0:
    <<: *worker
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, device_ids: ["0"], capabilities: [gpu]}]
  worker-1:
    <<: *worker
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, device_ids: ["1"], capabilities: [gpu]}]

  price:
    <<: *cpu
    profiles: [client]
    # A worker whose GPU fails hands its rows back, where auto would price them on its CPU.
    entrypoint:
      [gpu-lsmc, price, --scheduler, "tcp://scheduler:8786", --backend=cuda, --keep=backend]
    command: [--help]
    depends_on: [scheduler]

volumes:
  kernels:
