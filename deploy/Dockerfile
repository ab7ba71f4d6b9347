# From the repository's root: docker build -f deploy/Dockerfile -t motifstream:0.2.0 .
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY kernels kernels
COPY service service
RUN python -m venv --without-pip /opt/motifstream \
 && pip --python /opt/motifstream/bin/python install --no-cache-dir -c constraints.txt ".[dask]"

FROM python:3.11-slim-bookworm
COPY --from=build /opt/motifstream /opt/motifstream
RUN useradd --uid 10001 --no-create-home motifstream \
 && install -d -o motifstream -g motifstream /var/lib/motifstream /var/cache/motifstream
# Compiled kernels suit only the processor that made them, so they are cached at run time.
ENV PATH=/opt/motifstream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/motifstream \
    MOTIFSTREAM_LISTEN=0.0.0.0:9464
USER 10001:10001
EXPOSE 9464
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
  CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/healthz', timeout=4)"]
ENTRYPOINT ["motifstream"]
CMD ["demo"]
