# `docker compose up --build` serves http://127.0.0.1:8080/epilexis/ from two replicas.
name: epilexis

x-confined: &confined
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

services:
  dashboard:
    <<: *confined
    build: .
    deploy:
      replicas: 2
    environment:
      EPILEXIS_URL_PREFIX: /epilexis/
      EPILEXIS_REDIS_URL: redis://redis:6379/0
      EPILEXIS_PASSWORD: ${EPILEXIS_PASSWORD:-}
      EPILEXIS_WORKERS: ${EPILEXIS_WORKERS:-}
    depends_on: [redis]

  # Only a cache: nothing is saved, and the least recently used entries go first.
  redis:
    <<: *confined
    image: redis:7.4.2-alpine
    user: redis
    command: [redis-server, --save, "", --maxmemory, 512mb, --maxmemory-policy, allkeys-lru]

  proxy:
    <<: *confined
    build: {context: ., dockerfile: deploy/proxy.Dockerfile}
    user: nginx
    command: [nginx, -e, stderr, -g, "daemon off;"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      dashboard:
        condition: service_healthy
