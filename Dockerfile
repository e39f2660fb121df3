FROM python:3.11-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends g++
COPY . /source
RUN python -m venv /opt/amoflow && /opt/amoflow/bin/pip install --no-cache-dir /source

FROM python:3.11-slim
COPY --from=build /opt/amoflow /opt/amoflow
ENV PATH=/opt/amoflow/bin:$PATH
RUN useradd --uid 10001 --create-home amoflow
USER amoflow
WORKDIR /home/amoflow
CMD ["amoflow", "--help"]
