# The file is copied in because nginx's user could not read a mounted one under a strict umask.
FROM nginx:1.28.0-alpine
COPY --chown=nginx deploy/nginx.conf /etc/nginx/nginx.conf
