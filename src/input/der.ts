// Just enough of X.690 to find where an object ends and what kind it is. libcrypto does the parsing.

export interface Element {
  readonly tag: number;
  readonly start: number;
  readonly contentStart: number;
  readonly end: number;
}

export const Tag = {
  Integer: 0x02,
  BitString: 0x03,
  OctetString: 0x04,
  Oid: 0x06,
  Utf8String: 0x0c,
  UtcTime: 0x17,
  GeneralizedTime: 0x18,
  Sequence: 0x30,
  Set: 0x31,
  Context0: 0xa0,
  Context1: 0xa1,
} as const;

/** In place of a length, in BER. */
export const INDEFINITE = 0x80;

/** The element at `start`, or nothing when its length is indefinite or runs past `limit`. */
export function elementAt(bytes: Uint8Array, start: number, limit = bytes.length): Element | undefined {
  const tag = bytes[start];
  const first = bytes[start + 1];
  if (tag === undefined || first === undefined || first === INDEFINITE) return undefined;
  let contentStart = start + 2;
  let length = first;
  if (first > 0x80) {
    length = 0;
    for (const end = contentStart + (first & 0x7f); contentStart < end; contentStart++) {
      length = length * 256 + (bytes[contentStart] ?? 0);
    }
  }
  const end = contentStart + length;
  return end <= limit ? { tag, start, contentStart, end } : undefined;
}

/** The first `most` elements inside `parent`. */
export function childrenOf(bytes: Uint8Array, parent: Element, most: number): Element[] {
  const children: Element[] = [];
  for (let at = parent.contentStart; at < parent.end && children.length < most; ) {
    const child = elementAt(bytes, at, parent.end);
    if (!child) break;
    children.push(child);
    at = child.end;
  }
  return children;
}

/** A certificate's SubjectPublicKeyInfo. */
export function keyInfoOf(der: Buffer): Element | undefined {
  const whole = elementAt(der, 0);
  const [signed] = whole ? childrenOf(der, whole, 1) : [];
  const fields = signed ? childrenOf(der, signed, 7) : [];
  return fields[fields[0]?.tag === Tag.Context0 ? 6 : 5];
}
