/** The key and certificate for HTTPS: the owner's, or one that the server signs itself. */
import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { isIP } from "node:net";
import { createSecureContext } from "node:tls";
import { messageOf } from "../src/formats/error-message";
import { readIfPresent, writePrivately } from "./private-file";

export interface Certificate {
  readonly key: string;
  readonly cert: string;
}

const DAY_MS = 24 * 3600 * 1000;

export function fingerprintOf({ cert }: Certificate): string {
  return new X509Certificate(cert).fingerprint256;
}

export async function readCertificate(certFile: string, keyFile: string): Promise<Certificate> {
  try {
    const certificate = { cert: await readFile(certFile, "utf8"), key: await readFile(keyFile, "utf8") };
    fingerprintOf(certificate);
    createSecureContext(certificate);
    return certificate;
  } catch (error) {
    throw new Error(`--cert and --key must be a PEM certificate and its own key: ${messageOf(error)}`);
  }
}

function stillServes(pem: string, names: readonly string[]): boolean {
  try {
    createSecureContext({ key: pem, cert: pem });
    const known = new X509Certificate(pem);
    const covers = (name: string) => (isIP(name) ? known.checkIP(name) : known.checkHost(name));
    return names.every(covers) && Date.parse(known.validTo) > Date.now() + 7 * DAY_MS;
  } catch {
    return false;
  }
}

/** Kept in `file` while it covers `names`, so that browsers which accepted it do not ask again after a restart. */
export async function selfSignedCertificate(file: string, names: readonly string[]): Promise<Certificate> {
  let pem = await readIfPresent(file);
  if (pem === undefined || !stillServes(pem, names)) {
    const { generate } = await import("selfsigned");
    const altNames = names.map((name) =>
      isIP(name) ? { type: 7 as const, ip: name } : { type: 2 as const, value: name },
    );
    const made = await generate([{ name: "commonName", value: "moe-lab" }], {
      keyType: "ec",
      algorithm: "sha256",
      // A laptop's clock may be behind.
      notBeforeDate: new Date(Date.now() - DAY_MS),
      notAfterDate: new Date(Date.now() + 180 * DAY_MS),
      extensions: [
        { name: "basicConstraints", cA: false },
        { name: "extKeyUsage", serverAuth: true },
        { name: "subjectAltName", altNames },
      ],
    });
    pem = `${made.cert}\n${made.private}\n`;
    await writePrivately(file, pem);
  }
  return { key: pem, cert: pem };
}
