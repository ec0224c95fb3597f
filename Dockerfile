FROM python:3.12-slim AS build
RUN python -m venv /opt/auglag
WORKDIR /src
COPY requirements.lock ./
RUN /opt/auglag/bin/pip install --no-cache-dir -r requirements.lock
COPY . .
RUN /opt/auglag/bin/pip install --no-cache-dir --no-deps .
# Compiles the installed solver's kernels, so that a container is ready in seconds on any CPU and for any user.
WORKDIR /
RUN /opt/auglag/bin/python -m solver.jit.portable

FROM python:3.12-slim
RUN useradd --uid 10001 --no-create-home auglag \
    && install -d -o auglag /data /var/cache/auglag
COPY --from=build /opt/auglag /opt/auglag
ENV PATH=/opt/auglag/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/auglag \
    AUGLAG_HOST=0.0.0.0 \
    AUGLAG_DATA_DIR=/data
USER 10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-P", "-m", "service.probe"]
ENTRYPOINT ["auglag"]
CMD ["serve"]
