import { createHash, createPrivateKey, createPublicKey, type KeyObject } from "node:crypto";
import { p256 } from "@noble/curves/nist.js";
import { AsnConvert, OctetString } from "@peculiar/asn1-schema";
import * as x509 from "@peculiar/asn1-x509";
import { deriveBytes } from "./derive.ts";

const COMMON_NAME = "2.5.4.3";
const ECDSA_WITH_SHA256 = "1.2.840.10045.4.3.2";

/** A name with its key. */
export interface Party {
  readonly title: string;
  readonly key: KeyObject;
}

export function deriveKey(seed: string, name: string): KeyObject {
  const { secretKey } = p256.keygen(deriveBytes(seed, name, 48));
  const point = p256.getPublicKey(secretKey, false);
  const [d, x, y] = [secretKey, point.slice(1, 33), point.slice(33)].map((bytes) =>
    Buffer.from(bytes).toString("base64url"),
  );
  return createPrivateKey({ format: "jwk", key: { kty: "EC", crv: "P-256", d, x, y } });
}

/** The same bytes for the same key, for good: people put this into their browsers. */
export function authorityCertificate(authority: Party): string {
  return sign(authority, authority, { notBefore: new Date("2025-01-01Z"), notAfter: new Date("2075-01-01Z") }, [
    extension(x509.id_ce_basicConstraints, true, new x509.BasicConstraints({ cA: true, pathLenConstraint: 0 })),
    extension(
      x509.id_ce_keyUsage,
      true,
      new x509.KeyUsage(x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign),
    ),
  ]);
}

/**
 * The same bytes all through a calendar year, so the first deploy of each year renews it with over a year to spare.
 * Apple's systems refuse a certificate that lasts more than 825 days.
 */
export function serverCertificate(server: Party, hosts: readonly string[], authority: Party, now: Date): string {
  const year = now.getUTCFullYear();
  const validity = { notBefore: new Date(Date.UTC(year - 1, 11, 1)), notAfter: new Date(Date.UTC(year + 2, 2, 1)) };
  const names = hosts.map(
    (host) => new x509.GeneralName(/^[\d.]+$/.test(host) ? { iPAddress: host } : { dNSName: host }),
  );
  const keyIdentifier = new x509.KeyIdentifier(keyId(authority.key));
  return sign(server, authority, validity, [
    extension(x509.id_ce_basicConstraints, true, new x509.BasicConstraints({ cA: false })),
    extension(x509.id_ce_keyUsage, true, new x509.KeyUsage(x509.KeyUsageFlags.digitalSignature)),
    extension(x509.id_ce_extKeyUsage, false, new x509.ExtendedKeyUsage([x509.id_kp_serverAuth])),
    extension(x509.id_ce_subjectAltName, false, new x509.SubjectAlternativeName(names)),
    extension(x509.id_ce_authorityKeyIdentifier, false, new x509.AuthorityKeyIdentifier({ keyIdentifier })),
  ]);
}

/** Node's own ECDSA is randomised, which would make every deploy a change. RFC 6979 signatures are not. */
function sign(
  subject: Party,
  issuer: Party,
  validity: { notBefore: Date; notAfter: Date },
  extensions: x509.Extension[],
): string {
  const algorithm = new x509.AlgorithmIdentifier({ algorithm: ECDSA_WITH_SHA256 });
  const subjectKeyId = extension(
    x509.id_ce_subjectKeyIdentifier,
    false,
    new x509.SubjectKeyIdentifier(keyId(subject.key)),
  );
  const tbsCertificate = new x509.TBSCertificate({
    version: x509.Version.v3,
    serialNumber: Uint8Array.of(1).buffer,
    signature: algorithm,
    issuer: nameOf(issuer),
    subject: nameOf(subject),
    validity: new x509.Validity(validity),
    subjectPublicKeyInfo: AsnConvert.parse(publicKeyOf(subject.key), x509.SubjectPublicKeyInfo),
    extensions: new x509.Extensions([...extensions, subjectKeyId]),
  });
  const serialised = (): Uint8Array => new Uint8Array(AsnConvert.serialize(tbsCertificate));
  // Browsers refuse two different certificates with one serial number.
  tbsCertificate.serialNumber = Uint8Array.of(
    1,
    ...createHash("sha256").update(serialised()).digest().subarray(0, 15),
  ).buffer;
  const secretKey = Buffer.from(issuer.key.export({ format: "jwk" }).d ?? "", "base64url");
  const signatureValue = new Uint8Array(p256.sign(serialised(), secretKey, { format: "der" })).buffer;
  const der = AsnConvert.serialize(
    new x509.Certificate({ tbsCertificate, signatureAlgorithm: algorithm, signatureValue }),
  );
  const lines =
    Buffer.from(der)
      .toString("base64")
      .match(/.{1,64}/g) ?? [];
  return ["-----BEGIN CERTIFICATE-----", ...lines, "-----END CERTIFICATE-----", ""].join("\n");
}

function extension(extnID: string, critical: boolean, value: object): x509.Extension {
  return new x509.Extension({ extnID, critical, extnValue: new OctetString(AsnConvert.serialize(value)) });
}

function nameOf({ title }: Party): x509.Name {
  const value = new x509.AttributeValue({ utf8String: title.slice(0, 64) });
  return new x509.Name([
    new x509.RelativeDistinguishedName([new x509.AttributeTypeAndValue({ type: COMMON_NAME, value })]),
  ]);
}

function publicKeyOf(key: KeyObject): Buffer {
  return createPublicKey(key).export({ type: "spki", format: "der" });
}

function keyId(key: KeyObject): Buffer {
  return createHash("sha256").update(publicKeyOf(key)).digest().subarray(0, 20);
}
