# A Qoreo node agent. Untested in a container: see README.md.
# From the root of the repository: docker build -f deploy/services/Dockerfile -t qoreo .
FROM python:3.11-slim

COPY pyproject.toml README.md LICENSE /src/
COPY qoreo /src/qoreo
COPY node_agent /src/node_agent
COPY orchestrator /src/orchestrator
COPY deploy /src/deploy
RUN pip install --no-cache-dir /src \
    && rm -r /src \
    && useradd --uid 7001 --no-create-home qoreo \
    && install -d -o qoreo -g qoreo -m 0700 /keys /data

USER 7001
EXPOSE 7001 7100-7131 9701
ENTRYPOINT ["qoreo"]
CMD ["agent", "--listen", "0.0.0.0:7001", "--ports", "7100-7131", "--keys", "/keys", "--data", "/data"]
