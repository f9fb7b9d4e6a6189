FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY stream_lf stream_lf
COPY consumers consumers
RUN python -m venv /opt/stream-lf && \
    /opt/stream-lf/bin/pip install --no-cache-dir ".[avro,confluent,mqtt,postgres]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/stream-lf /opt/stream-lf
RUN useradd --create-home --uid 10001 forecaster
USER 10001
WORKDIR /home/forecaster
ENV PATH=/opt/stream-lf/bin:$PATH \
    NUMBA_CACHE_DIR=/home/forecaster/.cache/numba \
    PYTHONUNBUFFERED=1

# Compiles every model's kernels, for the CPU that builds the image. On another kind of CPU they
# are compiled again at the first start.
RUN python -c "from stream_lf.engine.batch import warm_up; \
from stream_lf.engine.settings import Settings; \
from stream_lf.models.catalogue import MODELS; \
warm_up(Settings.parse(model=list(MODELS)))"

ENTRYPOINT ["stream-lf"]
CMD ["--help"]
