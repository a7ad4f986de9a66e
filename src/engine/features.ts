/** The kinds of place that a stack can be deployed to. */
export const TARGETS = ["Docker", "Compose 2.26", "SSH", "Podman", "Swarm"] as const;

export type TargetKind = (typeof TARGETS)[number];

export interface Feature {
  readonly title: string;
  /** By the targets that lack it: what happens there, or what to do. */
  readonly lacking?: Readonly<Partial<Record<TargetKind, string>>>;
}

/** The docs have this as a table, and the tests hold every target to it. */
export const FEATURES = {
  up: { title: "Health-gated deploy" },
  unchanged: { title: "No change, no restart" },
  update: { title: "Update of one service" },
  rollback: { title: "Rollback on failed health" },
  drift: { title: "Drift repair" },
  backup: { title: "Backup" },
  repository: {
    title: "`backups()`, drills, and backups of bind mounts",
    lacking: { Swarm: "volumes only, with `--out`" },
  },
  destroy: { title: "`destroy` keeps data" },
  liveRoutes: { title: "Routes change with no restart", lacking: { Swarm: "the proxy restarts" } },
  relativeBinds: { title: "Relative bind mounts", lacking: { SSH: "refused", Swarm: "refused" } },
  build: { title: "Building images", lacking: { Swarm: "push to a registry" } },
  logRotation: { title: "Log rotation", lacking: { Podman: "set `log_size_max`" } },
  commands: { title: "`compose`, `prune`, `upgrade`", lacking: { Swarm: "refused" } },
} as const satisfies Record<string, Feature>;
