import { join, parse } from 'node:path';
import { InputError } from '../../base/errors.js';
import { onFile, readFile } from '../../input/file.js';
import { Certificate } from '../../x509/certificate.js';
import { readSerial } from '../values/serial-number.js';

export interface CertificateFile {
  readonly path: string;
  readonly certificate: Certificate;
}

function certificatesIn(path: string): Certificate[] {
  return Certificate.allFrom(readFile(path), { name: path });
}

/** The certificate files of an old CA, by serial number. */
export class CertificateFiles {
  readonly #issuer: Certificate;
  readonly #paths: string[];
  readonly #byName = new Map<string, string>();
  #byContent: Map<string, CertificateFile> | undefined;

  constructor(folders: readonly string[], issuer: Certificate) {
    this.#issuer = issuer;
    this.#paths = folders.flatMap((folder) =>
      onFile(folder, (fs) => fs.readdirSync(folder))
        .filter((name) => /\.(pem|crt|cer)$/i.test(name))
        .map((name) => join(folder, name)),
    );
    for (const path of this.#paths.toReversed()) {
      const { name } = parse(path);
      if (/^([\dA-F]{2}){1,64}$/i.test(name)) this.#byName.set(readSerial(name), path);
    }
  }

  /** A file that is named after the serial number must be readable. Its signature is not checked here. */
  find(serialNumber: string): CertificateFile | undefined {
    const path = this.#byName.get(serialNumber);
    // easy-rsa names files after their holders too, and a holder may be called "01" or "cafe".
    const certificate = path && certificatesIn(path).find((found) => found.serialNumber === serialNumber);
    if (path && certificate) return { path, certificate };
    this.#byContent ??= this.#readAll();
    return this.#byContent.get(serialNumber);
  }

  /** The files that are named after other serial numbers than these. */
  apartFrom(serialNumbers: ReadonlySet<string>): string[] {
    return [...this.#byName]
      .filter(
        ([serialNumber, path]) =>
          !serialNumbers.has(serialNumber) && /(certs|by_serial)$/.test(parse(path).dir),
      )
      .map(([, path]) => path);
  }

  #readAll(): Map<string, CertificateFile> {
    const files = new Map<string, CertificateFile>();
    for (const path of this.#paths) {
      try {
        for (const certificate of certificatesIn(path)) {
          const { serialNumber } = certificate;
          if (certificate.issuer === this.#issuer.subject && !files.has(serialNumber)) {
            files.set(serialNumber, { path, certificate });
          }
        }
      } catch (error) {
        // Keys, CRLs and parameters lie in the same folders.
        if (!(error instanceof InputError)) throw error;
      }
    }
    return files;
  }
}
