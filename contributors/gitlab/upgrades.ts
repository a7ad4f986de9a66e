import type { UpgradePath } from "homeport";

/** GitLab's required stops. Those after 19.2 follow from its stated cadence. */
const STOPS = "16.3 16.7 16.11 17.3 17.5 17.8 17.11 18.2 18.5 18.8 18.11 19.2 19.5 19.8 19.11".split(" ");

/** 3 is finished, and 6 is finalized. */
const MIGRATIONS_ARE_DONE = `left = ApplicationRecord.connection.select_value('SELECT count(*) FROM batched_background_migrations WHERE status NOT IN (3, 6)')
abort "Background migrations that have not finished: #{left}. See Admin > Monitoring > Background migrations." if left > 0`;

export function upgradePath(version: string): UpgradePath {
  return {
    file: "gitlab-rails/VERSION",
    version,
    stops: STOPS,
    ready: ["gitlab-rails", "runner", MIGRATIONS_ARE_DONE],
  };
}
