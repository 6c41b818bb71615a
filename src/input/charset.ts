// Bytes to text. Only ASCII matters to the reader, so a legacy code page needs no guess.

const { isAscii, isUtf8 } = process.getBuiltinModule('node:buffer');

/**
 * Object identifiers of names, of signatures and of PKCS. Every certificate, CRL and container has one,
 * and they can still be seen after DER has been decoded as UTF-8.
 */
// biome-ignore lint/suspicious/noControlCharactersInRegex: the tag and the length of an identifier.
export const DER_SIGN = /\x06(\x03(U\x04|\+e[pq])|[\x07-\x0b]\*[\x86\ufffd]H)/;

/** A mark, or else the zero bytes of a first character that is ASCII. UTF-32 goes first: it starts as UTF-16 does. */
const WIDE: readonly [start: RegExp, width: 2 | 4, littleEndian: boolean][] = [
  [/^(fffe|..00)0000/, 4, true],
  [/^0000(feff|00)/, 4, false],
  [/^(fffe|..00)/, 2, true],
  [/^(feff|00)/, 2, false],
];

function fromUtf32(bytes: Buffer, littleEndian: boolean): string {
  const units = Buffer.alloc((bytes.length >> 2) * 2);
  for (let at = 0; at < units.length; at += 2) {
    const point = littleEndian ? bytes.readUInt32LE(at * 2) : bytes.readUInt32BE(at * 2);
    units.writeUInt16LE(point > 0xffff ? 0xfffd : point, at);
  }
  return units.toString('utf16le');
}

/** Nothing when UTF-16 or UTF-32 is joined to DER or another encoding, whose blocks would be lost. */
export function textOf(bytes: Buffer): string | undefined {
  const mayBeWide = bytes[0] === 0 || bytes[1] === 0 || (bytes[0] ?? 0) >= 0xfe;
  const wide = mayBeWide && WIDE.find(([pattern]) => pattern.test(bytes.toString('hex', 0, 4)));
  if (!wide && isAscii(bytes)) return bytes.toString('latin1');
  if (!wide)
    return isUtf8(bytes) ? bytes.toString() : bytes.toString('latin1').replaceAll('\xef\xbb\xbf', '');
  const [, width, littleEndian] = wide;
  if (bytes.includes('-----') || DER_SIGN.test(bytes.toString('latin1'))) return undefined;
  let text: string;
  if (width === 4) text = fromUtf32(bytes, littleEndian);
  else
    text = (littleEndian ? bytes : Buffer.from(bytes.subarray(0, bytes.length & ~1)).swap16()).toString(
      'utf16le',
    );
  // Dashes in the other byte order.
  return text.includes('\u2d00'.repeat(4)) ? undefined : text;
}

/**
 * For a person's own words, such as JSON or a passphrase, without the byte-order mark. Nothing for a legacy
 * code page, because a guess would end up in a certificate. Such text has zero bytes only as UTF-16 or UTF-32.
 */
export function unicodeTextOf(bytes: Buffer): string | undefined {
  return bytes.includes(0) || isUtf8(bytes) ? textOf(bytes)?.replace(/^\ufeff/, '') : undefined;
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: the first bytes of DER and of UTF-16.
const MISREAD_START = /^(0([\x80-\x84]|.(0.)?[\x02\x06])|\xef\xbb\xbf|\xff\xfe|\xfe\xff|\ufffd\ufffd|.?\0)/s;

/** The bytes of a file that was read into a string with the wrong encoding, where they can be had back. */
export function misreadBytes(text: string): Buffer | undefined {
  if (!MISREAD_START.test(text)) return undefined;
  const rest = text.replace(/^\ufffd\ufffd/, '');
  return /[\u0100-\uffff]/.test(rest) ? undefined : Buffer.from(rest, 'latin1');
}
