FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/hubmarket && /opt/hubmarket/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim
COPY --from=build /opt/hubmarket /opt/hubmarket
RUN useradd --uid 10001 --create-home hubmarket
ENV PATH=/opt/hubmarket/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/hubmarket
EXPOSE 8000
CMD ["hubmarket", "serve", "--host", "0.0.0.0", "--port", "8000"]
