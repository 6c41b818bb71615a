import type { Certificate } from '../../../x509/certificate.js';
import type { Call } from '../call.js';

const TYPES = { pem: 'application/x-pem-file', p12: 'application/x-pkcs12' } as const;

/** ASCII that needs no quoting in a header, and is never a path, a hidden file or a flag. */
function stemOf({ altNames, commonName, subjectAttributes }: Certificate): string {
  const name = altNames[0]?.value ?? commonName ?? subjectAttributes.at(-1)?.value ?? '';
  const plain = name.replace(/^\*\./, 'wildcard.').replace(/[^\w@.-]+/g, '_');
  return (
    plain
      .replace(/\.{2,}/g, '.')
      .slice(0, 64)
      .replace(/^[._-]+|[._-]+$/g, '') || 'certificate'
  );
}

export const pemOf = (certificates: readonly Certificate[]): string =>
  certificates.map(({ pem }) => pem).join('');

export function download(
  { context }: Call,
  about: Certificate,
  extension: keyof typeof TYPES,
  content: string | Buffer,
): Response {
  return context.body(new Uint8Array(Buffer.from(content)), 200, {
    'content-type': TYPES[extension],
    'content-disposition': `attachment; filename="${stemOf(about)}.${extension}"`,
  });
}
