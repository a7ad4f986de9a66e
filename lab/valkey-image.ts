import { account, type ImageRecipe, PATH } from "./image-recipes.ts";

/** The official image also has links named `redis-*`. This one has none, like Debian's package, and BusyBox's tools, like Alpine. */
export const VALKEY: ImageRecipe = {
  tag: "homeport-lab/valkey:8",
  replaces: "valkey/valkey",
  suite: "trixie",
  packages: ["valkey-server", "util-linux"],
  overlay: "valkey",
  setup: [
    account("valkey", "/data"),
    "mkdir /data; chown 999:999 /data; rm -r /etc/valkey",
    "for tool in awk grep sed sh tr; do ln -sf busybox /usr/bin/$tool; done",
  ],
  config: [
    `ENV PATH=${PATH} VALKEY_VERSION=8.1`,
    "VOLUME /data",
    "WORKDIR /data",
    'ENTRYPOINT ["docker-entrypoint.sh"]',
    'CMD ["valkey-server"]',
    "EXPOSE 6379",
  ],
};
