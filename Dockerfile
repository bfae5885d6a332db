# .ci/wheel runs the ENV, RUN, HEALTHCHECK and CMD lines of this file without Docker.
FROM python:3.11.14-slim-bookworm AS base
ARG VENV=/opt/epilexis
ENV VENV=$VENV
ENV PATH=$VENV/bin:$PATH
ENV NUMBA_CACHE_LOCATOR_CLASSES=epilexis._bundled.components.hosting.kernels.BesideTheSource

FROM base AS build
WORKDIR /source
COPY requirements.txt requirements-contacts.txt ./
RUN python3 -m venv $VENV
RUN pip install --quiet --no-cache-dir --only-binary=:all: --requirement requirements.txt
RUN pip install --quiet --no-cache-dir --no-deps --requirement requirements-contacts.txt
COPY . .
RUN pip wheel --quiet --no-deps --wheel-dir=dist .
RUN pip install --quiet --no-deps dist/epilexis-*.whl && install -m 644 gunicorn.conf.py $VENV
RUN python -I -m epilexis._bundled.components.hosting.warmup

FROM base
COPY --from=build $VENV $VENV
WORKDIR $VENV
USER 10001:10001
ENV EPILEXIS_HOST=0.0.0.0
ENV EPILEXIS_PORT=8050
EXPOSE 8050
# The long start allows for another kind of processor, for which the kernels are compiled again.
HEALTHCHECK --interval=10s --start-period=120s \
    CMD python -I -c "import urllib.request as web; from epilexis.server.settings import read; web.build_opener(web.ProxyHandler({})).open(f'http://127.0.0.1:{read().port}/health')"
CMD ["gunicorn", "app:server"]
