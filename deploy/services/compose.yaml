# One agent on this machine, with its keys and data in volumes. Untested in a container: see README.md.
name: qoreo

services:
  agent:
    build:
      context: ../..
      dockerfile: deploy/services/Dockerfile
    image: qoreo
    # Give --node once for each node, or leave it out if there is no hardware. 127.0.0.1 is the container itself.
    command: >-
      agent --listen 0.0.0.0:7001 --ports 7100-7131 --keys /keys --data /data
      --node delft=netqasm,controller=host.docker.internal:8002,id=0
      --max-silence 60 --metrics 0.0.0.0:9701
    extra_hosts:
      - host.docker.internal:host-gateway
    init: true
    restart: unless-stopped
    # Actors tell each other their ports, so each must be published under its own number.
    ports:
      - "7001:7001"
      - "7100-7131:7100-7131"
      # The metrics ask for no key.
      - "127.0.0.1:9701:9701"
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
