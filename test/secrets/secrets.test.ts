import { createPrivateKey, X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { derivePassword } from "../../src/secrets/derive.ts";
import { resolveSecrets } from "../../src/secrets/resolve.ts";
import { SecretSupply } from "../../src/secrets/supply.ts";
import { planOf } from "../support/plans.ts";
import { scratchFolder } from "../support/scratch.ts";

const NONE = new SecretSupply(scratchFolder(), new Map(), {});

describe("generated secrets", () => {
  test("never change for a seed and a name: users' data is locked with them", () => {
    expect(derivePassword("seed", "postgres-password", 32)).toBe("DLGdJDPdwlRoaGGun1VjEbpSX30E8NiC");
  });

  test("differ by seed and by name", () => {
    expect(
      new Set(
        [
          ["a", "x"],
          ["a", "y"],
          ["b", "x"],
        ].map(([seed, name]) => derivePassword(seed, name, 32)),
      ).size,
    ).toBe(3);
  });
});

describe("the local authority", () => {
  const plan = planOf((stack) => stack.certificateAuthority("ca").issue("site", ["a.lab.test", "192.0.2.1"]));
  const at = (date) => resolveSecrets(plan, "seed", NONE, { now: new Date(date) });

  test("signs a certificate for the hosts, which fits its key", async () => {
    const secrets = await at("2026-06-01");
    const [authority, site] = [secrets.ca, secrets.site].map((pem) => new X509Certificate(pem));
    expect([authority.ca, site.ca, site.checkIssued(authority), site.verify(authority.publicKey)]).toEqual([
      true,
      false,
      true,
      true,
    ]);
    expect(site.subjectAltName).toBe("IP Address:192.0.2.1, DNS:a.lab.test");
    expect(site.checkPrivateKey(createPrivateKey(secrets["site-key"]))).toBe(true);
  });

  test("is the same for good, since it is in people's browsers", async () => {
    expect(new X509Certificate((await at("2031-01-01")).ca).fingerprint256).toBe(
      "CC:71:43:21:FB:F2:83:56:55:72:64:CF:44:EB:5C:8B:A8:9D:4B:09:48:C9:61:83:F6:D8:CB:AD:65:A8:EB:CF",
    );
  });

  test("renews a certificate once a year, long before it ends, and within Apple's limit", async () => {
    const [january, december, next] = await Promise.all(["2026-01-01", "2026-12-31", "2027-01-01"].map(at));
    expect(december.site).toBe(january.site);
    expect(next.site).not.toBe(january.site);
    const { validFrom, validTo } = new X509Certificate(december.site);
    const days = (from, to) => (new Date(to) - new Date(from)) / 86_400_000;
    expect(days("2026-12-31", validTo)).toBeGreaterThan(365);
    expect(days(validFrom, validTo)).toBeLessThanOrEqual(825);
  });
});

describe("a user's own secrets", () => {
  const plan = planOf((stack) => [stack.requiredSecret("smtp-password", { minLength: 4 }), stack.secret("admin")]);
  const folder = scratchFolder({ ".env": "SMTP_PASSWORD=from-file\nADMIN=stray" });
  const valuesWith = (config, environment) =>
    resolveSecrets(plan, "seed", new SecretSupply(folder, new Map(config), environment));

  test("come from config, else the environment, else .env; an empty variable does not count", async () => {
    expect((await valuesWith([["smtp-password", "from-config"]], { SMTP_PASSWORD: "from-env" }))["smtp-password"]).toBe(
      "from-config",
    );
    expect((await valuesWith([], { SMTP_PASSWORD: "from-env" }))["smtp-password"]).toBe("from-env");
    expect((await valuesWith([], { SMTP_PASSWORD: "" }))["smtp-password"]).toBe("from-file");
  });

  test("replace a generated one only on purpose", async () => {
    expect((await valuesWith([], { ADMIN: "stray" })).admin).toBe(derivePassword("seed", "admin", 32));
    expect((await valuesWith([], { HOMEPORT_SECRET_ADMIN: "mine" })).admin).toBe("mine");
  });

  test("are reported when missing or too short, and not when merely encrypted", () => {
    const problems = (config) => new SecretSupply(scratchFolder(), new Map(config), {}).problems(plan);
    expect(problems([["smtp-pasword", undefined]])).toMatchObject([
      { message: 'the secret "smtp-password" has no value', hint: expect.stringContaining('has "smtp-pasword"') },
    ]);
    expect(problems([["smtp-password", "abc"]])).toMatchObject([
      { message: 'the secret "smtp-password" needs at least 4 characters' },
    ]);
    expect(problems([["smtp-password", undefined]])).toEqual([]);
  });
});
