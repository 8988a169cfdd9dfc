FROM python:3.11-slim-bookworm AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY pyproject.toml setup.py README.md ./
COPY app app
RUN python -m venv /opt/viewcast && /opt/viewcast/bin/pip install .

FROM python:3.11-slim-bookworm
# Any user can read the compiled code. OpenShift and `--user UID` run in group 0, which can keep jobs.
RUN useradd --uid 10001 --user-group viewcast \
    && install --directory --owner viewcast --group 0 --mode 770 /data \
    && install --directory --owner viewcast --group viewcast --mode 755 /var/cache/viewcast
COPY --from=build /opt/viewcast /opt/viewcast
ENV PATH=/opt/viewcast/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/viewcast \
    VIEWCAST_DATA_DIR=/data
USER 10001
# Compiled code is cached for one kind of processor. With this named, it holds wherever the image runs.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES=""
RUN ["viewcast", "compile"]
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "from http.client import HTTPConnection as C; c = C('127.0.0.1:8000'); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["viewcast"]
CMD ["serve", "--host", "0.0.0.0"]
