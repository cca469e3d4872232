FROM python:3.11-slim-bookworm AS build
ENV UV_PROJECT_ENVIRONMENT=/opt/sega UV_PYTHON_DOWNLOADS=never
RUN python -m venv /opt/uv && /opt/uv/bin/pip install --no-cache-dir uv==0.13.15
WORKDIR /opt/source
# The dependencies come first, so that their layer outlasts a change to the code.
COPY pyproject.toml uv.lock ./
RUN /opt/uv/bin/uv sync --frozen --no-dev --extra s3 --extra cluster --no-install-project
COPY README.md LICENSE ./
COPY engine engine
COPY worker worker
COPY backend backend
COPY frontend frontend
COPY docs/messages.md docs/
RUN /opt/uv/bin/uv sync --frozen --no-dev --extra s3 --extra cluster --no-editable

FROM python:3.11-slim-bookworm
ENV PATH=/opt/sega/bin:$PATH SEGA_DATA_DIR=/var/lib/sega NUMBA_CACHE_DIR=/var/cache/sega
RUN useradd --uid 10001 --user-group --create-home sega \
    && install -d -o sega -g sega /var/lib/sega /var/lib/sega/storage /var/cache/sega
COPY --from=build /opt/sega /opt/sega
USER 10001
WORKDIR /var/lib/sega
# Compiled for the building machine's processor. On another, the first use compiles again into the same folder.
RUN python -m sega_worker.warm_up
EXPOSE 8000
CMD ["sega", "serve", "--host", "0.0.0.0"]
