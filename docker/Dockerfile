# From the project's root:
#   docker build -f docker/Dockerfile -t eeglight:cuda .
#   docker build -f docker/Dockerfile -t eeglight:cpu --build-arg VARIANT=cpu --build-arg TORCH_INDEX=<url> .
ARG VARIANT=cuda

FROM python:3.11-slim AS base
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
COPY constraints.txt /src/

# torch's wheel brings its own CUDA libraries; the driver comes from the host. The default wheel is for CUDA 13, which
# needs driver 580 and a Turing card or later. TORCH_INDEX chooses another build.
FROM base AS cuda
ENV NVIDIA_VISIBLE_DEVICES=all NVIDIA_DRIVER_CAPABILITIES=compute,utility
# The image has no C compiler, which torch would need for the kernels that it builds on first use.
ENV TORCH_DISABLE_NATIVE_JIT=1
ARG TORCH_INDEX
RUN pip install ${TORCH_INDEX:+--index-url "$TORCH_INDEX"} "$(grep '^torch==' /src/constraints.txt)"

FROM base AS cpu
ARG TORCH_INDEX
RUN pip install -c /src/constraints.txt --no-deps \
    --index-url "${TORCH_INDEX:?pass the index of CPU wheels that the PyTorch install page gives}" torch

FROM ${VARIANT}
COPY pyproject.toml README.md LICENSE /src/
COPY eeglight /src/eeglight
COPY experiments /src/experiments
COPY sweeps /src/sweeps
COPY papers /src/papers
RUN pip install -c /src/constraints.txt "/src[bids,dashboard,slurm]" \
    && useradd --create-home --uid 1000 eeglight \
    && install -d -o eeglight /data /cache /study /study/runs

USER eeglight
WORKDIR /study
# HOME and USER are set so that the image also runs under --user with an id that it does not know.
ENV EEGLIGHT_DATA=/data EEGLIGHT_CACHE=/cache HOME=/tmp USER=eeglight
VOLUME ["/data", "/cache", "/study/runs"]
ENTRYPOINT ["eeglight"]
CMD ["--help"]
