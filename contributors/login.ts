import type { LoginHandle, Port, Scope, Secret } from "homeport";
import { type Contributor, defineContributor, text } from "homeport";
import { STRING, STRINGS, TEXT } from "./schema.ts";

const USER_NAME = /^[^:,\s\p{Cc}]+$/u;

export interface LoginOptions {
  /** Each gets a generated password, which the browser asks for. */
  readonly users?: readonly string[];
  /** In place of users: a service that the proxy asks about each request, or its URL. */
  readonly forwardTo?: Port | string;
  /** Where that service answers, such as `/api/authz/forward-auth`. */
  readonly path?: string;
  /** Headers of its answer to pass on to the app, such as `Remote-User`. */
  readonly headers?: readonly string[];
}

export interface Login extends LoginHandle {
  /** By user. */
  readonly passwords: Readonly<Record<string, Secret>>;
}

/** Something for a route's `login`. */
export const login: Contributor<LoginOptions, Login> = defineContributor(
  "login",
  (c, options: LoginOptions) => {
    const { users, forwardTo, path, headers } = options;
    if (forwardTo !== undefined && users === undefined) return forwardedLogin(c, { ...options, forwardTo });
    if (!users?.length || forwardTo !== undefined) c.problem("login() takes either some users or forwardTo");
    else if (path ?? headers) c.problem("the options path and headers go with forwardTo, and not with users");
    return passwordLogin(c, users ?? []);
  },
  {
    users: STRINGS,
    forwardTo: TEXT,
    path: { ...STRING, pattern: "^/", expected: 'a path that starts with "/"' },
    headers: STRINGS,
  },
);

function passwordLogin(c: Scope, users: readonly string[]): Login {
  const labels = users.map(
    (user) =>
      user
        .toLowerCase()
        .match(/[a-z0-9]+/g)
        ?.join("-") ?? "",
  );
  for (const [index, user] of users.entries()) {
    const twin = users[labels.indexOf(labels[index] ?? "")];
    if (!USER_NAME.test(user) || !labels[index]) {
      c.problem(
        `${JSON.stringify(user)} cannot be the name of a user`,
        'It needs a letter from a to z or a digit, and no space, ":" or ",".',
      );
    } else if (labels.indexOf(labels[index]) !== index) {
      c.problem(`the users "${twin}" and "${user}" would have the same password`, "Leave one out, or rename it.");
    }
  }
  const passwords = users.map((user, index) => [user, c.secret(labels[index] || "invalid", { length: 20 })] as const);
  const entries = passwords.map(([user, password]) => text`${user}:${c.passwordHash(password)}`);
  // The app has no use for the password.
  return {
    passwords: Object.fromEntries(passwords),
    middleware: () => ({ basicAuth: { users: entries, removeHeader: true } }),
  };
}

function forwardedLogin(
  c: Scope,
  { forwardTo, path = "", headers }: LoginOptions & { forwardTo: Port | string },
): Login {
  const isUrl = typeof forwardTo === "string";
  if (isUrl ? !/^https?:\/\/[^/\s]+/.test(forwardTo) : typeof forwardTo.service !== "string") {
    c.problem("the option forwardTo must be a service's port or a URL", "For example: authelia.port(9091).");
  }
  return {
    passwords: {},
    asks: isUrl ? undefined : forwardTo,
    middleware: (origin) => ({
      forwardAuth: { address: (isUrl ? forwardTo : origin) + path, authResponseHeaders: headers },
    }),
  };
}
