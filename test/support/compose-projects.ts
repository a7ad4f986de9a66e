// Compose projects as people write them, each a map of files.

export const PROJECTS = {
  "the working folder, and options of another kind of mount": {
    "compose.yaml": `services:
  app:
    image: app
    volumes: ["\${PWD}/data:/data", "$PWD/more:/more:ro,nocopy", "data:/d:z", "data:/e:ro,Z,rshared", "data:/f:nocopy"]
    env_file: \${PWD}/app.env
volumes: { data: }
`,
    "app.env": "A=1\n",
  },

  "anchors and merge keys": {
    "compose.yaml": `version: "3.8"
x-common: &common
  restart: unless-stopped
  logging: &logging
    driver: json-file
    options: { max-size: 10m, max-file: "3" }
x-env: &env
  TZ: Europe/Paris
  PUID: 1000
x-caps: &caps [NET_ADMIN, SYS_TIME]
x-labelled: &labelled
  labels: [a=b, "c=d=e", bare]
services:
  one:
    <<: *common
    image: one:1
    cap_add: *caps
    environment:
      <<: *env
      TZ: UTC
  two:
    restart: "no"
    <<: [*labelled, *common]
    image: two:1
    x-note: kept
  three: &three
    image: three
    logging: *logging
  four:
    <<: *three
`,
  },
  "scalars that YAML versions disagree on": {
    "compose.yaml": `services:
  app:
    image: app
    restart: no
    privileged: yes
    ports: [22:22, 53:53/udp, 3000, "8000-8002:9000-9002", "[::1]:81:80", "127.0.0.1::82", "7000-7010:70"]
    expose: [80, 90-91, 53/udp]
    mem_limit: 1g
    cpus: 0.5
    shm_size: 64M
    user: 1000:1000
    ulimits: { nproc: 65535, nofile: { soft: 1, hard: 2 } }
    sysctls: [net.ipv4.ip_forward=1]
    environment:
      UMASK: 022
      NOT_OCTAL: 089
      HEX: 0x1F
      FLOAT: 1.10
      BIG: 123456789012345678
      UNDERSCORE: 1_000
      EXPONENT: 1e3
      NORWAY: no
      ON: on
      YES_OR_NO: True
      DATE: 2024-01-02
      TIME: 12:30
      EMPTY: ""
      UNSET:
      TILDE: ~
      DOLLARS: a$$b $$$$
      TEXT: |
        two
        lines, \`quoted\` "thus" \\n $\${x}
      ÜNICODE: 日本語 🙂
    secrets: [{ source: key, mode: 0440, uid: "1" }]
secrets:
  key: { file: ./key.txt }
`,
    "key.txt": "x",
  },
  "every form of variable": {
    ".env": `# a comment
export TAG=1.2
PORT=8080
EMPTY=
DATA=./data
ABSOLUTE=/srv/media
QUOTED="a b \${TAG}"
SINGLE='$not #expanded'
INLINE=value # a comment
COUNT=2
YES=true
NET=lan
COMPOSE_PROJECT_NAME=from-env
`,
    "compose.yaml": `services:
  app:
    image: app:\${TAG}
    container_name: \${COMPOSE_PROJECT_NAME}-app
    read_only: \${YES}
    ports: ["\${PORT}:80", "\${OTHER:-81}:81/udp", { target: 82, published: "\${MISSING-82}" }]
    volumes: ["\${DATA}:/data", "$ABSOLUTE/films:/films:ro", "\${MISSING:-./fallback}:/fallback", "./conf/\${TAG}:/conf"]
    command: sh -c 'echo $$HOME $TAG'
    healthcheck: { test: "curl localhost:\${PORT}", retries: "\${COUNT}", interval: "\${INTERVAL:-5s}" }
    labels: ["rule=Host(\`\${INLINE}.lan\`)", "traefik.http.routers.\${NET}.tls=true"]
    networks: [outer]
    environment:
      - A=\${EMPTY:-fallback}
      - B=\${EMPTY-fallback}
      - C=\${TAG:+set}
      - D=\${EMPTY+set}
      - E=\${TAG:?is needed}
      - F=\${EMPTY?is needed}
      - G=\${MISSING:-\${OTHER:-\${TAG}}}
      - H=$QUOTED/$SINGLE
      - I=\${MISSING}
      - TAG
      - MISSING
networks:
  outer: { external: true, name: "\${NET}" }
volumes:
  share:
    labels: { tag: "\${TAG}" }
    driver_opts: { type: cifs, o: "password=\${SINGLE}", device: //nas/share }
`,
  },
  "env files": {
    ".env": "SHARED=outer\n",
    "a.env": "A=1\nB=from a\nC=${SHARED}\nSHARED\n",
    "conf/b.env": "B='from b'\r\n",
    "compose.yaml": `services:
  one: { image: a, env_file: a.env }
  two:
    image: a
    env_file: [./a.env, conf/b.env, { path: ./absent.env, required: false }]
    environment: { A: own }
  three: { image: a, env_file: .env }
`,
  },
  "an override file": {
    "docker-compose.yml": `name: Layered
services:
  app:
    image: app:1
    command: [serve, --quiet]
    ports: ["80:80"]
    dns: 1.1.1.1
    tmpfs: /tmp
    environment: [A=1, B=1, GONE=1]
    volumes: [data:/data, ./old:/conf]
    devices: [/dev/a:/dev/x]
    cap_add: [A]
    extra_hosts: ["a:10.0.0.1"]
    depends_on: [db]
    networks: [front]
    build: .
  db: { image: db, ports: ["5432:5432"], labels: { a: b }, logging: { driver: local, options: { max-size: 1m } } }
volumes: { data: }
networks: { front:, back: { internal: true } }
`,
    "docker-compose.override.yml": `services:
  app:
    image: app:2
    command: [serve]
    ports: ["443:443", "80:80"]
    dns: [9.9.9.9]
    tmpfs: [/run]
    environment: { B: "2", GONE: !reset null }
    volumes: [./new:/conf:ro]
    devices: [/dev/b:/dev/x]
    cap_add: [B, A]
    extra_hosts: { b: 10.0.0.2 }
    depends_on: { db: { condition: service_healthy } }
    networks: { back: { aliases: [api] } }
    build: { target: release, args: [V=1] }
  db:
    ports: !reset []
    labels: !override { c: d }
    logging: { driver: syslog }
`,
  },
  "extends and include": {
    "compose.yaml": `include:
  - parts/cache/compose.yaml
  - { path: parts/queue.yaml, project_directory: ., env_file: parts/queue.env }
services:
  base: { image: base, profiles: [never], environment: { A: "1" }, ports: ["80"] }
  near: { extends: base, environment: { B: "2" }, depends_on: [cache] }
  far:
    extends: { file: common/services.yaml, service: web }
    volumes: [./own:/own]
`,
    "common/services.yaml": `services:
  root: { build: { context: ./site, dockerfile: Other }, env_file: web.env }
  web: { extends: { service: root }, volumes: [./html:/html, ../up:/up] }
`,
    "common/web.env": "W=1\n",
    "parts/cache/.env": "CACHE_TAG=7\n",
    "parts/cache/compose.yaml": `services:
  cache: { image: "cache:\${CACHE_TAG}", volumes: [./dump:/dump, store:/store], configs: [settings] }
volumes: { store: {} }
configs: { settings: { file: settings.conf } }
`,
    "parts/queue.env": "QUEUE_TAG=3\n",
    "parts/queue.yaml": 'services:\n  queue: { image: "queue:${QUEUE_TAG}", volumes: [./spool:/spool] }\n',
  },
  "the rest of a homelab": {
    "compose.yaml": `services:
  vpn:
    image: vpn
    container_name: VPN_gateway
    devices: [/dev/net/tun]
    ports: ["0.0.0.0:6881:6881", "6881:6881/udp", "6881:6881/udp"]
    networks: { lan: { ipv4_address: 192.168.1.5, priority: 2 }, default: }
    extra_hosts: [host.docker.internal:host-gateway]
    security_opt: ["no-new-privileges:true"]
    healthcheck: { disable: true }
  Torrent_Client.v2:
    image: torrent
    network_mode: service:vpn
    volumes_from: [vpn:ro]
    volumes:
      - ~/downloads:/downloads
      - /etc/localtime:/etc/localtime:ro
      - /mnt/disk/:/disk/:rw,rshared
      - .:/here
      - /cache
      - { type: tmpfs, target: /scratch, tmpfs: { size: 1000000 } }
      - { type: volume, source: media, target: /media, volume: { subpath: films } }
  player:
    image: player
    network_mode: host
    pid: host
    group_add: ["109", 44]
    volumes: [media:/media, old:/old, /var/run/docker.sock:/var/run/docker.sock]
    deploy: { resources: { limits: { cpus: "0.5", memory: 512M }, reservations: { devices: [{ driver: nvidia, count: all, capabilities: [gpu] }] } } }
    entrypoint: ""
    stop_grace_period: 1m30s
  migrate: { image: app, links: ["vpn:gateway"], external_links: [other], command: migrate }
  workers:
    image: app
    deploy: { replicas: 3 }
    depends_on: { migrate: { condition: service_completed_successfully }, debug: { condition: service_started, required: false } }
    configs: [{ source: inline, target: /etc/app.conf }]
  debug: { image: tools, profiles: [debug], ports: ["6881:6881"], networks: [legacy], stdin_open: true, tty: true }
networks:
  default: { name: homelab }
  legacy: { external: { name: legacy-net } }
  unused:
  lan:
    driver: macvlan
    driver_opts: { parent: eth0 }
    ipam: { config: [{ subnet: 192.168.1.0/24, gateway: 192.168.1.1 }] }
volumes:
  media: { name: my-media }
  old: { external: true }
  unused:
configs:
  inline: { content: "price=$$5\\n" }
`,
  },
};
