import { defineStack } from "homeport";
import { minio, postgres, redis, traefik } from "homeport/contributors";
import { page } from "./starter/page.ts";

export default defineStack("starter", (stack) => {
  stack.add(traefik({ domain: "localhost", address: "127.0.0.1", ports: { http: 18080, https: 18443 } }));
  const db = stack.add(postgres({ version: 17 }));
  const cache = stack.add(redis());
  stack.add(minio({ buckets: ["files"], host: "s3" }));
  stack.add(page({ database: db.database("page"), cache }));
});
