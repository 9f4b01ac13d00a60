# One agent on this machine, with its keys and data in volumes. Untested in a container: see README.md.
name: qoreo

services:
  agent:
    build:
      context: ../..
      dockerfile: deploy/services/Dockerfile
    image: qoreo
    init: true
    restart: unless-stopped
    # Actors tell each other their ports, so each must be published under its own number.
    ports:
      - "7001:7001"
      - "7100-7131:7100-7131"
    volumes:
      - keys:/keys
      - data:/data
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true

volumes:
  keys:
  data:
