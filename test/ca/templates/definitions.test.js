import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  catalogueOf,
  defineFamily,
  defineTemplate,
  familyIn,
  planRequest,
  ssl,
} from '../../../src/ca/templates/index.ts';

const TEMPLATE = { name: 'Device', fields: { dns: { kind: 'dns' } }, extendedKeyUsage: ['clientAuth'] };
const FAMILY = { name: 'devices', templates: [TEMPLATE] };
const field = (definition) => ({ fields: { x: definition } });
const extension = (definition) => ({ extensions: [{ oid: '2.999.1', ...definition }] });

function mistake(start, message) {
  const place = start.replace(/[.[\]()]/g, '\\$&');
  return expect.objectContaining({
    code: 'INVALID_TEMPLATE',
    message: expect.stringMatching(new RegExp(`^${place}: .*${message.source}`)),
  });
}

describe('a template', () => {
  it.each([
    [{ name: 'a/b' }, 'name', /a letter/],
    [{ lifetme: '1d' }, 'lifetme', /Did you mean "lifetime"/],
    [{ ca: true }, 'ca', /no such setting/],
    [{ lifetime: 90 }, 'lifetime', /"90d"/],
    [{ lifetime: '0d' }, 'lifetime', /"90d"/],
    [{ keyType: 'rsa1024' }, 'keyType', /"rsa1024" is not allowed/],
    [{ check: 'true' }, 'check', /function/],
    [{ fields: undefined }, 'fields', /object of fields/],
    [{ fields: {} }, 'fields', /1 to 32/],
    [{ fields: JSON.parse('{"__proto__":{"kind":"dns"}}') }, 'fields.__proto__', /small letter/],
    [{ fields: { constructor: { kind: 'dns' } } }, 'fields.constructor', /reserved/],
    [{ fields: { csr: { kind: 'text' } } }, 'fields.csr', /reserved/],
    [{ fields: { dns: { kind: 'text' } } }, 'fields.dns.kind', /of that kind/],
    [{ fields: { a: { kind: 'spiffe' }, b: { kind: 'uri' } } }, 'fields', /no other URI/],
    [field('dns'), 'fields.x', /an object, not "dns"/],
    [field({}), 'fields.x.kind', /required/],
    [field({ kind: 'mail' }), 'fields.x.kind', /Did you mean "email"/],
    [field({ kind: 'dns', requierd: true }), 'fields.x.requierd', /Did you mean "required"/],
    [field({ kind: 'dns', required: 'yes' }), 'fields.x.required', /a boolean/],
    [field({ kind: 'dns', pattern: 'a' }), 'fields.x.pattern', /Only a text field/],
    [field({ kind: 'ip', within: ['a'] }), 'fields.x.within', /Only a dns/],
    [field({ kind: 'dns', within: [] }), 'fields.x.within', /empty/],
    [field({ kind: 'dns', within: ['*.a.example'] }), 'fields.x.within[0]', /wildcard/],
    [field({ kind: 'spiffe', several: true }), 'fields.x.several', /only one SPIFFE ID/],
    [field({ kind: 'text', pattern: 'a)|(b' }), 'fields.x.pattern', /regular expression/],
    [field({ kind: 'text', choices: ['a', 'b\n'] }), 'fields.x.choices[1]', /U\+000A/],
    [field({ kind: 'text' }), 'subject', /required where every field is text/],
    [{ atLeastOne: ['dsn'] }, 'atLeastOne[0]', /Did you mean "dns"/],
    [{ collision: ['role'] }, 'collision[0]', /no field "role"/],
    [{ collision: null }, 'collision', /an array, not null/],
    [{ subject: '/CN=a' }, 'subject', /an object/],
    [{ subject: { cn: '{dns}' } }, 'subject.cn', /Did you mean "CN"/],
    [{ subject: { '2.5.4.3': 'a.example' } }, 'subject["2.5.4.3"]', /no such setting/],
    [{ subject: { CN: '{host}' } }, 'subject.CN', /no field "host"/],
    [{ subject: { CN: '{dns' } }, 'subject.CN', /brace/],
    [{ subject: { CN: 'a.example' } }, 'subject.CN', /pass for a host name/],
    [{ subject: { CN: ['a b', 'c d'] } }, 'subject.CN', /only one common name/],
    [{ subject: { C: 'France' } }, 'subject.C', /limit is 2/],
    [{ subject: { emailAddress: '{dns}' } }, 'subject.emailAddress', /kind "email"/],
    [{ ...field({ kind: 'ip' }), subject: { CN: '{x}' } }, 'subject.CN', /host name/],
    [{ keyUsage: ['digitalSignature', 'keyCertSign'] }, 'keyUsage[1]', /not allowed/],
    [{ keyUsage: ['cRLSign'] }, 'keyUsage[0]', /not allowed/],
    [{ keyUsage: [] }, 'keyUsage', /empty/],
    [{ keyUsage: ['keyAgreement'] }, 'keyUsage', /need digitalSignature/],
    [{ keyUsage: ['keyAgreement'], keyType: 'ed25519' }, 'keyUsage', /none of these/],
    [{ extendedKeyUsage: undefined }, 'extendedKeyUsage', /required/],
    [{ extendedKeyUsage: [] }, 'extendedKeyUsage', /empty/],
    [{ extendedKeyUsage: ['OCSPSigning'] }, 'extendedKeyUsage[0]', /answer for the status/],
    [{ extendedKeyUsage: ['1.3.6.1.5.5.7.3.9'] }, 'extendedKeyUsage[0]', /answer for the status/],
    [{ extendedKeyUsage: ['1.3.6.1.5.5.7.3.09'] }, 'extendedKeyUsage[0]', /neither an OID/],
    [{ extendedKeyUsage: ['2.5.29.37.0'] }, 'extendedKeyUsage[0]', /List the usages/],
    [{ extendedKeyUsage: ['clientAuth', '1.3.6.1.5.5.7.3.2'] }, 'extendedKeyUsage', /twice/],
    [{ extendedKeyUsage: ['timeStamping', 'clientAuth'] }, 'extendedKeyUsage', /stand alone/],
    [{ policies: ['anyPolicy'] }, 'policies[0]', /an OID/],
    ...['2.5.29.19', '2.5.29.17', '2.5.29.31', '2.5.29.1', '1.3.6.1.5.5.7.1.1', '2.16.840.1.113730.1.1'].map(
      (oid) => [extension({ oid, der: '3000' }), 'extensions[0].oid', /Only the authority/],
    ),
    ...['basicConstraints', '2.5.029.19', '1.45.29.19', '2.5.29.19 ', '2 5 29 19'].map((oid) => [
      extension({ oid, der: '3000' }),
      'extensions[0].oid',
      /an OID/,
    ]),
    [extension({}), 'extensions[0]', /either text or der/],
    [extension({ der: '0500', text: 'a' }), 'extensions[0]', /either text or der/],
    [extension({ der: 'xy' }), 'extensions[0].der', /hexadecimal/],
    [extension({ der: '050000' }), 'extensions[0].der', /one DER value/],
    [extension({ der: '0500', critical: true }), 'extensions[0].critical', /no such setting/],
    [extension({ text: '{x}' }), 'extensions[0].text', /no field "x"/],
    [
      {
        extensions: [
          { oid: '2.999', text: 'a' },
          { oid: '2.999', text: 'b' },
        ],
      },
      'extensions[1].oid',
      /only once/,
    ],
  ])('with %j is refused at %s, in code and in the file', (change, path, message) => {
    const template = { ...TEMPLATE, ...change };
    expect(() => defineTemplate(template)).toThrow(
      mistake(`defineTemplate("${template.name}"): ${path}`, message),
    );
    expect(() => catalogueOf([{ ...FAMILY, templates: [TEMPLATE, template] }], 'ca.json')).toThrow(
      mistake(`ca.json: families[0].templates[1].${path}`, message),
    );
  });

  it('describes its fields for forms', () => {
    expect(ssl.templates[0].fields).toMatchObject([
      { name: 'dns', kind: 'dns', label: 'DNS names', required: true, several: true, maxItems: 100 },
      { name: 'ip', kind: 'ip', required: false, several: true },
      { name: 'role', kind: 'text', required: false, several: false, maxLength: 64 },
    ]);
  });

  it('cannot be changed once it is checked', () => {
    const definition = { ...structuredClone(TEMPLATE), keyUsage: ['digitalSignature'] };
    const family = defineFamily({ name: 'devices', templates: [defineTemplate(definition)] });
    definition.keyUsage.push('keyCertSign');
    definition.fields.dns.kind = 'text';
    expect(planRequest(family, { template: 'Device', dns: 'a.example' }, 0)).toMatchObject({
      keyUsage: ['digitalSignature'],
      altNames: [['dns', 'a.example']],
    });
    expect(() => Object.assign(family.templates[0].fields[0], { kind: 'text' })).toThrow(TypeError);
  });

  it('has its field types inferred by TypeScript', () => {
    const here = (path) => fileURLToPath(new URL(path, import.meta.url));
    const flags = [
      '--ignoreConfig',
      '--noEmit',
      '--strict',
      '--skipLibCheck',
      '--module',
      'nodenext',
      '--types',
      'node',
    ];
    const tsc = here('../../../node_modules/typescript/bin/tsc');
    const run = spawnSync(process.execPath, [tsc, ...flags, here('inference.ts')], { encoding: 'utf8' });
    expect(run).toMatchObject({ status: 0, stdout: '' });
  }, 120_000);
});

describe('a family', () => {
  const other = (definition) => ({ ...TEMPLATE, name: 'Other', subject: { O: 'a' }, ...field(definition) });

  it.each([
    [{}, 'families', /an array/],
    [[null], 'families[0]', /an object, not null/],
    [[{ ...FAMILY, name: '../x' }], 'families[0].name', /small letter/],
    [[{ ...FAMILY, name: 'ssl' }], 'families[0].name', /named ssl already/],
    [[FAMILY, FAMILY], 'families[1].name', /already/],
    [[{ ...FAMILY, templates: [] }], 'families[0].templates', /empty/],
    [[{ ...FAMILY, templates: [TEMPLATE, TEMPLATE] }], 'families[0].templates[1].name', /already/],
    [[{ ...FAMILY, revocationKeys: [] }], 'families[0].revocationKeys', /empty/],
    [[{ ...FAMILY, revocationKeys: ['email'] }], 'families[0].revocationKeys[0]', /No template has/],
    [[{ ...FAMILY, templates: [other({ kind: 'text' })] }], 'families[0].revocationKeys', /default is dns/],
    [
      [
        {
          name: 'a',
          revocationKeys: ['x'],
          templates: [other({ kind: 'text' }), { ...other({ kind: 'dns' }), name: 'B' }],
        },
      ],
      'families[0].revocationKeys[0]',
      /same kind/,
    ],
  ])('is refused with its place in the file (%#)', (families, path, message) => {
    expect(() => catalogueOf(families, 'ca.json')).toThrow(mistake(`ca.json: ${path}`, message));
  });

  it('is taken, or refused with a place, whatever JSON stands anywhere in it', () => {
    const template = {
      ...TEMPLATE,
      fields: {
        dns: { kind: 'dns', within: ['a.example'] },
        x: { kind: 'text', choices: ['a'], maxLength: 9 },
      },
      subject: { OU: ['{x}'], CN: '{dns}' },
      extensions: [{ oid: '2.999.1', der: '0500' }],
      keyUsage: ['digitalSignature'],
      collision: ['dns'],
      lifetime: '1d',
    };
    const families = [{ ...FAMILY, revocationKeys: ['x'], templates: [template] }];
    expect(catalogueOf(families, 'ca.json').has('devices')).toBe(true);
    const property = fc.property(
      fc.integer({ min: 1, max: 31 }),
      fc.jsonValue({ maxDepth: 2 }),
      (target, other) => {
        let count = 0;
        const changed = JSON.parse(
          JSON.stringify(families, (_, value) => (count++ === target ? other : value)),
        );
        try {
          catalogueOf(changed, 'ca.json');
        } catch (error) {
          expect(error).toMatchObject({
            code: 'INVALID_TEMPLATE',
            message: expect.stringMatching(/^ca\.json: families\[0\]/),
          });
        }
      },
    );
    fc.assert(property, { seed: 6, numRuns: 1000 });
  });

  it('is revoked by dns unless it says otherwise', () => {
    expect(familyIn(catalogueOf([FAMILY], 'ca.json'), 'devices').revocationKeys).toEqual(['dns']);
  });

  it('takes only checked templates, and is taken only when checked itself', () => {
    expect(() => defineFamily({ name: 'a', templates: [{ ...ssl.templates[0] }] })).toThrow(
      /from defineTemplate/,
    );
    expect(() => catalogueOf([], 'ca.json', [{ ...ssl }])).toThrow(/result of defineFamily/);
  });

  it('is found by its name or as itself, and by nothing else', () => {
    const catalogue = catalogueOf(undefined, 'ca.json', [ssl]);
    expect(familyIn(catalogue, 'ssl')).toBe(ssl);
    expect(familyIn(catalogue, ssl)).toBe(ssl);
    expect(() => familyIn(catalogue, 'SSL')).toThrow(/Did you mean "ssl"/);
    for (const wanted of ['__proto__', undefined, defineFamily({ name: 'ssl', templates: ssl.templates })])
      expect(() => familyIn(catalogue, wanted)).toThrow(expect.objectContaining({ code: 'UNKNOWN_FAMILY' }));
  });
});
