import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { storedForm } from '../../../src/ca/templates/index.ts';
import { normalValue } from '../../../src/ca/templates/kinds.ts';
import { ipBytes } from '../../../src/ca/templates/names/ip.ts';
import { quoted, Refusal } from '../../../src/ca/templates/refusal.ts';

const LONGEST = `${'a'.repeat(63)}.${'b'.repeat(63)}.${'c'.repeat(63)}.${'d'.repeat(61)}`;

const ACCEPTED = {
  dns: [
    ['WWW.Example.COM.', 'www.example.com'],
    ['localhost', 'localhost'],
    ['*.Example.com', '*.example.com'],
    ['Bücher.example', 'xn--bcher-kva.example'],
    ['bu\u0308cher.example', 'xn--bcher-kva.example'],
    ['XN--BCHER-KVA.example', 'xn--bcher-kva.example'],
    ['*.bücher.example', '*.xn--bcher-kva.example'],
    ['faß.de', 'xn--fa-hia.de'],
    ['例え。テスト。', 'xn--r8jz45g.xn--zckzah'],
    ['ｅｘａｍｐｌｅ.com', 'example.com'],
    ['1.2.3.4.example', '1.2.3.4.example'],
    ['r3---sn.example', 'r3---sn.example'],
    [`${LONGEST}.`, LONGEST],
  ],
  ip: [
    ['192.0.2.1', '192.0.2.1'],
    ['2001:0DB8:0:0:0:0:0:1', '2001:db8::1'],
    ['2001:db8:0:0:1:0:0:1', '2001:db8::1:0:0:1'],
    ['64:ff9b::192.0.2.1', '64:ff9b::c000:201'],
  ],
  email: [
    ['Alice@Example.COM.', 'Alice@example.com'],
    ["o'neil+vpn@bücher.example", "o'neil+vpn@xn--bcher-kva.example"],
  ],
  uri: [
    ['HTTPS://Example.COM:0443/A/%7euser/%c3%a9?q#f', 'https://example.com:443/A/~user/%C3%A9?q#f'],
    ['URN:uuid:F81D4FAE', 'urn:uuid:F81D4FAE'],
    ['https://[2001:DB8:0::1]/', 'https://[2001:db8::1]/'],
    ['https://a.test?x.example.com', 'https://a.test/?x.example.com'],
  ],
  spiffe: [['SPIFFE://Example.ORG/ns/Prod_1/a.b-c', 'spiffe://example.org/ns/Prod_1/a.b-c']],
  text: [
    ['Zoe\u0308', 'Zoë'],
    ['  two \u00a0 words ', 'two words'],
    ['<b>a,CN=b/O=c</b>', '<b>a,CN=b/O=c</b>'],
    ['می\u200cخواهم', 'می\u200cخواهم'],
  ],
};

const REFUSED = {
  dns: [
    ['a.example,DNS:b.example', /character ",".*as a list/],
    ['https://a.example', /is a URL/],
    ['a.example:443', /character ":"/],
    ['a.example/b', /character "\/"/],
    ['bü%41.example', /character "%"/],
    ['ü.example#b', /character "#"/],
    ['ü.example\\b', /character "\\\\"/],
    ['ü％41.example', /not a DNS name/],
    [' a.example', /character " "/],
    ['a_b.example', /character "_"/],
    ['a.example\0.b.example', /U\+0000/],
    ['a.exam\tple', /U\+0009/],
    ['a\u00adb.example', /U\+00AD/],
    ['.', /empty label/],
    ['.example', /empty label/],
    ['a..example', /empty label/],
    ['a.example..', /empty label/],
    ['-a.example', /hyphen/],
    ['a-.example', /hyphen/],
    ['-ü.example', /hyphen/],
    ['xn--a.example', /international/],
    ['xn--example-.com', /international|hyphen/],
    ['\u0301a.example', /international/],
    [`${'a'.repeat(64)}.example`, /64 characters, and the limit is 63/],
    [`${'ü'.repeat(60)}.example`, /limit is 63/],
    [`${LONGEST}d`, /254 characters, and the limit is 253/],
    [`*.${LONGEST}`, /255 characters/],
    ['a'.repeat(1e6), /far too long/],
    ['*', /wildcard/],
    ['*.', /empty label/],
    ['*.com', /two labels/],
    ['*.com.', /two labels/],
    ['w*.example.com', /wildcard/],
    ['a.*.example.com', /wildcard/],
    ['*.*.example.com', /wildcard/],
    ['＊.example.com', /wildcard/],
    ['192.0.2.1', /is an IP address/],
    ['192.0.2.1.', /is an IP address/],
    ['::1', /is an IP address/],
    ['１９２.０.２.１', /ends in a number/],
    ['127.1', /ends in a number/],
    ['0x7F000001', /ends in a number/],
    ['', /empty/],
    [7, /must be a string, not 7/],
  ],
  ip: [
    ['fe80::1%eth0', /zone/],
    ['010.0.0.1', /not an IP address/],
    ['127.1', /not an IP address/],
    ['10.0.0.0/8', /not an IP address/],
    ['[::1]', /not an IP address/],
    ['::FFFF:192.0.2.1', /Write 192\.0\.2\.1/],
  ],
  email: [
    ['alice', /one "@"/],
    ['a@b@example.com', /one "@"/],
    ['@example.com', /one "@"/],
    ['zoë@example.com', /must be ASCII/],
    ['\u212a@example.com', /must be ASCII/],
    ['"alice"@example.com', /a quote/],
    ['Alice <a@example.com>', /a space/],
    ['a..b@example.com', /misplaced dot/],
    ['a\n@example.com', /before the "@"/],
    ['a@*.example.com', /wildcard/],
    ['a@[192.0.2.1]', /character "\["/],
    ['a@example.com,DNS:b.example', /character ","/],
    [`${'a'.repeat(65)}@example.com`, /more than 64/],
    [`a@${LONGEST}`, /more than 254/],
  ],
  uri: [
    ['/relative', /scheme/],
    ['urn:', /nothing after/],
    ['https://user@example.com/', /user name/],
    ['https:///path', /empty label/],
    ['https://example.com:65536/', /port/],
    ['https://example.com/a b', /percent-encoded/],
    ['https://example.com/é', /percent-encoded/],
    ['https://example.com/%zz', /percent-encoded/],
    ['https://example.com/a/%2e%2E/b', /segment/],
    ['https://a.test/.example.com:1', /%3A/],
    ['Spiffe://example.org/a', /kind "spiffe"/],
  ],
  spiffe: [
    ['https://example.org/a', /begin with spiffe/],
    ['spiffe://example.org', /needs a path/],
    ['spiffe://example.org/', /empty/],
    ['spiffe://example.org/a//b', /empty/],
    ['spiffe://example.org/a/../b', /"\.\."/],
    ['spiffe:///a', /trust domain/],
    ['spiffe://example.org:443/a', /trust domain/],
    ['spiffe://u@example.org/a', /trust domain/],
    ['spiffe://example.org/a%41', /only letters/],
    ['spiffe://example.org/a?b', /only letters/],
  ],
  text: [
    ['a\nb', /U\+000A/],
    ['\u001b[31m', /U\+001B/],
    ['a\u0085', /U\+0085/],
    ['\u202enimda', /U\+202E/],
    ['a\u2066b', /U\+2066/],
    ['a\u2028b', /U\+2028/],
    ['ad\u200dmin', /U\+200D/],
    ['admin\u3164', /U\+3164/],
    ['a\ud800', /U\+D800/],
    ['   ', /nothing but spaces/],
  ],
};

describe.each(Object.keys(ACCEPTED))('a value of the kind %s', (kind) => {
  it.each(ACCEPTED[kind])('%j becomes %j', (given, expected) => {
    expect(normalValue(kind, given)).toBe(expected);
  });

  it.each(REFUSED[kind].map(([given, why]) => [quoted(given), given, why]))(
    '%s is refused, in words that are safe to print',
    (_, given, why) => {
      expect(() => normalValue(kind, given)).toThrow(why);
      expect(() => normalValue(kind, given)).toThrow(/^\P{C}{1,300}$/u);
    },
  );
});

describe('normalisation', () => {
  const RUNS = { seed: 6, numRuns: 1000 };
  const pieces = (...units) => fc.string({ unit: fc.constantFrom(...units), minLength: 1, maxLength: 6 });
  const label = pieces(...'abZ09-üÜßςΣİıẞ例ａ\u212aאا', '\u0308', '\u200d', 'xn--');
  const host = fc.array(label, { minLength: 1, maxLength: 3 }).map((labels) => labels.join('.'));
  const path = pieces('/a', '/B', '%2f', '%41', '%25', '%2E', '.', '?', '#', ':', '/');
  const joined = (...parts) =>
    fc
      .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
      .map((all) => all.join(''));
  const NEARLY_VALID = {
    dns: joined(fc.constantFrom('', '*.'), host, fc.constantFrom('', '.', '。')),
    ip: fc.oneof(fc.ipV4(), fc.ipV6()),
    email: joined(pieces(...'aB.+'), '@', host),
    uri: joined(
      fc.constantFrom('Https://', 'urn:'),
      fc.oneof(host, pieces(...'aBü')),
      fc.constantFrom('', ':', ':080'),
      path,
    ),
    spiffe: joined('Spiffe://', pieces(...'aB._'), '/', pieces(...'aB./')),
    text: fc.oneof(label, fc.string({ unit: 'grapheme', maxLength: 6 })),
  };

  it.each(Object.keys(NEARLY_VALID))('of %s changes nothing the second time', (kind) => {
    let accepted = 0;
    const given = fc.oneof(
      { arbitrary: NEARLY_VALID[kind], weight: 5 },
      { arbitrary: fc.string({ unit: 'binary' }), weight: 1 },
    );
    const property = fc.property(given, (text) => {
      const stored = storedForm(kind, text);
      if (stored === undefined) {
        expect(() => normalValue(kind, text)).toThrow(Refusal);
        return;
      }
      accepted++;
      const normal = normalValue(kind, text);
      expect(normalValue(kind, normal)).toBe(normal);
      expect([storedForm(kind, normal), storedForm(kind, stored)]).toEqual([stored, stored]);
      if (kind !== 'text') expect(normal).toMatch(/^[!-~]+$/);
    });
    fc.assert(property, RUNS);
    expect(accepted).toBeGreaterThan(100);
  });

  it('gives text one stored form whatever its case and composition', () => {
    const property = fc.property(pieces(...'aZéÉßẞσςΣǆİ', '\u0301', ' x'), (text) => {
      for (const other of [text.toUpperCase(), text.toLowerCase(), text.normalize('NFD')])
        expect(storedForm('text', other)).toBe(storedForm('text', text));
    });
    fc.assert(property, RUNS);
  });

  it('keeps the bytes of an IPv6 address', () => {
    const groups = fc.array(fc.constantFrom('0000', '0000', '0001', '0a00', 'fe80'), {
      minLength: 8,
      maxLength: 8,
    });
    const property = fc.property(groups, (all) => {
      expect(ipBytes(normalValue('ip', all.join(':'))).toString('hex')).toBe(all.join(''));
    });
    fc.assert(property, RUNS);
  });
});
