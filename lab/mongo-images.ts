import { account, type ImageRecipe, PATH } from "./image-recipes.ts";

const UNUSED = "mongos mongoimport mongoexport mongostat mongotop bsondump";

function mongoImage(version: string): ImageRecipe {
  const series = version.replace(/\.\d+$/, "");
  return {
    tag: `homeport-lab/mongo:${series}`,
    replaces: `mongo:${series}`,
    suite: "trixie",
    packages: ["coreutils", "dash", "util-linux"],
    condaPackages: [`mongodb=${version}`, "mongo-tools=100.13.0"],
    overlay: "mongo",
    setup: [
      account("mongodb", "/data/db"),
      "mkdir -p /data/db /data/configdb /docker-entrypoint-initdb.d; chown 999:999 /data/db /data/configdb",
      `cd /opt/conda/bin; rm -f ${UNUSED}; ln -s /opt/conda/bin/mongo* /usr/local/bin`,
      "rm -f /opt/conda/lib/*.a /opt/conda/lib/libpython*; rm -rf /opt/conda/lib/python*",
    ],
    config: [
      `ENV PATH=${PATH} MONGO_MAJOR=${series} MONGO_VERSION=${version} HOME=/data/db`,
      'VOLUME ["/data/db", "/data/configdb"]',
      'ENTRYPOINT ["docker-entrypoint.sh"]',
      'CMD ["mongod"]',
      "EXPOSE 27017",
    ],
  };
}

/** The last with the old `mongo` shell, which is the only one that the images up to 4.4 have. */
export const MONGO_5: ImageRecipe = mongoImage("5.0.3");

const WITHOUT_SHELL = mongoImage("8.0.23");

/** With `mongosh`, which takes a minute more to build and a second more to start. */
export const MONGO_8: ImageRecipe = {
  ...WITHOUT_SHELL,
  packages: [...WITHOUT_SHELL.packages, "nodejs"],
  npmPackages: ["mongosh@2.12.0"],
  setup: [
    ...(WITHOUT_SHELL.setup ?? []),
    "ln -s /opt/npm/node_modules/.bin/mongosh /usr/local/bin",
    "find /opt/npm -type f \\( -name '*.map' -o -name '*.ts' -o -name '*.md' \\) -exec rm {} +",
    "printf 'mongosh:\\n  forceDisableTelemetry: true\\n  updateURL: \"\"\\n' > /etc/mongosh.conf",
  ],
};
