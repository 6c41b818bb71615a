// What every store must do.
import fc from 'fast-check';
import { expect, test } from 'vitest';

const act = { actor: 'tester', now: 1000 };
const issuer = (id) => ({ id, serial: `CA${id}`, subject: `CN=${id}`, chain: `chain of ${id}` });
const serialsOf = (list) => list.map(({ serial }) => serial);

export const certificate = (serial, more) => ({
  serial,
  family: 'ssl',
  template: 'T',
  fields: { dns: ['a.test'] },
  names: [['dns', 'a.test']],
  subject: undefined,
  notAfter: 2000,
  der: Uint8Array.of(1, 2),
  ...more,
});
export const batch = (certificates, more) => ({ ...act, issuer: '1', certificates, ...more });
export const addIssuers = (store) => store.addIssuers(['root', '1', '2'].map(issuer), 'init', act);

const revoke = (store, target, more) => store.revoke({ ...act, target, reason: 1, ...more });
const all = (store, query) => store.search({ now: act.now, limit: 10_000, ...query });
const everything = async (store) => [
  await all(store),
  await store.audit({ limit: 10_000 }),
  await store.crlContents('1'),
];
const publishing = (state, more) => ({
  issuer: '1',
  revision: state.revision,
  follows: state.number,
  number: state.number + 1n,
  thisUpdate: 1,
  nextUpdate: 2,
  der: Uint8Array.of(7),
  dropExpiredBefore: 0,
  ...more,
});

export const grant = (id, more) => ({
  id,
  name: `name of ${id}`,
  role: 'issuer',
  families: ['ssl'],
  names: ['*.a.test'],
  formKey: 'secret form key',
  expiresAt: undefined,
  ...more,
});
export const token = (key) => ({ kind: 'token', key });
const holding = (key) => ({ kind: 'certificate', key });
const session = (key) => ({ kind: 'session', key });

/** `openPair` gives two handles on one new, empty store, as two processes would have. */
export function storeContract(openPair) {
  const it = (name, body) =>
    test(name, async () => {
      const [store, other] = await openPair();
      await addIssuers(store);
      await body(store, other);
    });

  it('keeps issuers in order, and gives an id once', async (store, other) => {
    expect(await other.addIssuers([issuer('3'), issuer('2')], 'rotate', act)).toBe(false);
    expect(await other.addIssuers([issuer('10')], 'rotate', act)).toBe(true);
    expect(await store.issuers()).toEqual(['root', '1', '2', '10'].map(issuer));
  });

  it('gives back what it was given, to another handle', async (store, other) => {
    const given = certificate('01', { fields: { role: `'"; --\\ é 😀` }, names: [['role', `'"; -- É`]] });
    await store.recordBatch(batch([given]));
    const found = await other.certificate('01');
    expect({ ...found, der: Uint8Array.from(found.der) }).toEqual({
      ...given,
      id: expect.any(Number),
      issuer: '1',
      recordedAt: 1000,
    });
    expect(await other.statuses('1', ['01', '02'])).toEqual(['good', 'unknown']);
    expect(await other.statuses('2', ['01'])).toEqual(['unknown']);
    expect(await other.certificate('02')).toBeUndefined();
  });

  it('undoes all of a batch that repeats a serial number or a collision key', async (store) => {
    await store.recordBatch(batch([certificate('01', { collisionKey: 'k' })]));
    const before = await everything(store);
    for (const last of [certificate('01'), certificate('03', { collisionKey: 'k' })]) {
      await expect(
        store.recordBatch(batch([certificate('02', { collisionKey: 'k' }), last])),
      ).rejects.toMatchObject({ code: 'STORE_UNAVAILABLE' });
      expect(await everything(store)).toEqual(before);
    }
  });

  it('supersedes a live certificate of any issuer, up to its last second, and leaves an expired one', async (store) => {
    const next = async (serial, more) =>
      (await store.recordBatch(batch([certificate(serial, { collisionKey: 'k' })], more))).superseded;
    expect([
      await next('01'),
      await next('02', { issuer: '2', now: 2000 }),
      await next('03', { now: 2001 }),
    ]).toEqual([[[]], [['01']], [[]]]);
    expect((await store.crlContents('1')).entries).toBe('01 2000 4');
    expect(await store.statuses('2', ['02'])).toEqual(['good']);
  });

  it('leaves one live of many that race', async (...stores) => {
    await Promise.all(
      Array.from({ length: 30 }, (_, n) =>
        stores[n % 2].recordBatch(batch([certificate(`${10 + n}`, { collisionKey: 'k' })])),
      ),
    );
    expect(await all(stores[0], { status: 'valid' })).toHaveLength(1);
    expect(await all(stores[1], { status: 'revoked' })).toHaveLength(29);
  });

  it('changes nothing unless all that would be revoked is approved', async (store) => {
    await store.recordBatch(batch([certificate('01', { collisionKey: 'k' }), certificate('02')]));
    const before = await everything(store);
    const colliding = [certificate('03'), certificate('04', { collisionKey: 'k' })];
    expect(await store.recordBatch(batch(colliding, { approved: ['02'] }))).toMatchObject({
      outcome: 'unapproved',
      certificates: [{ serial: '01', index: 1 }],
    });
    expect(
      await revoke(store, { family: 'ssl', names: [['dns', 'a.test']] }, { approved: ['01'] }),
    ).toMatchObject({ outcome: 'unapproved', certificates: [{ serial: '02' }] });
    expect(await everything(store)).toEqual(before);
    expect(await store.recordBatch(batch(colliding, { approved: ['01'] }))).toEqual({
      outcome: 'done',
      superseded: [[], ['01']],
    });
  });

  it('revokes by exact names in one family, however many share them', async (store) => {
    const names = [
      ['role', 'web'],
      ['dns', 'a.test'],
    ];
    const wanted = Array.from({ length: 600 }, (_, n) =>
      certificate(`${1000 + n}`, { names, template: `T${n % 2}` }),
    );
    const others = [
      { family: 'vpn' },
      { notAfter: 999 },
      { names: [names[0]] },
      { names: [['role', 'Web'], names[1]] },
      { names: [['dns', 'web'], names[1]] },
    ];
    await store.recordBatch(
      batch([...wanted, ...others.map((more, n) => certificate(`0${n}`, { names, ...more }))]),
    );
    expect(serialsOf((await revoke(store, { family: 'ssl', names })).certificates)).toEqual(
      serialsOf(wanted),
    );
    expect((await revoke(store, { family: 'ssl', names })).certificates).toEqual([]);
    expect((await revoke(store, { family: 'ssl', names: [] })).certificates).toEqual([]);
    expect((await revoke(store, { serial: '01' })).certificates).toMatchObject([
      { revocation: { time: 1000, reason: 1 } },
    ]);
  });

  it('refuses a batch that renews a revoked certificate, or comes from a revoked issuer', async (store, other) => {
    await store.recordBatch(batch([certificate('01'), certificate('02')]));
    await revoke(other, { serial: '01' });
    expect(await store.recordBatch(batch([certificate('03')], { renews: '01' }))).toEqual({
      outcome: 'renewedIsRevoked',
    });
    expect([
      await other.revokeIssuer('1', 'root', 2, act),
      await other.revokeIssuer('1', 'root', 2, act),
    ]).toEqual([true, false]);
    expect(await store.recordBatch(batch([certificate('03')]))).toEqual({ outcome: 'issuerRevoked' });
    expect(await store.statuses('1', ['01', '02', '03'])).toEqual([
      { time: 1000, reason: 1 },
      { time: 1000, reason: 2 },
      'unknown',
    ]);
    expect((await store.crlContents('root')).entries).toBe('CA1 1000 2');
  });

  it("records an issuer's compromise after another reason, with the first date", async (store) => {
    const revokeFor = (reason, now) => store.revokeIssuer('1', 'root', reason, { ...act, now });
    await revokeFor(4, 1000);
    expect([await revokeFor(5, 1100), await revokeFor(2, 1200), await revokeFor(4, 1300)]).toEqual([
      false,
      true,
      false,
    ]);
    expect((await store.crlContents('root')).entries).toBe('CA1 1000 2');
  });

  it('publishes one CRL for each number', async (store, other) => {
    const state = await store.crlContents('1');
    const number = 2n ** 150n;
    const outcomes = await Promise.all(
      [store, other].map((handle) => handle.publishCrl(publishing(state, { number }))),
    );
    expect(outcomes.sort()).toEqual([false, true]);
    expect(await store.publishCrl(publishing({ ...state, number }, { number: 5n }))).toBe(false);
    expect(await other.crlState('1')).toMatchObject({ number, published: { thisUpdate: 1, nextUpdate: 2 } });
    expect([...(await other.lastCrl('1'))]).toEqual([7]);
  });

  it('knows that a CRL missed a revocation, and does not drop that entry', async (store, other) => {
    await store.recordBatch(
      batch([certificate('01'), certificate('02'), certificate('03', { notAfter: 3000 })]),
    );
    for (const serial of ['01', '03']) await revoke(store, { serial });
    const contents = await store.crlContents('1');
    await revoke(other, { serial: '02' });
    await store.publishCrl(publishing(contents, { dropExpiredBefore: 3000 }));
    const { revision, published, entries } = await store.crlContents('1');
    expect(published.revision).toBeLessThan(revision);
    expect(entries.split('\n').sort()).toEqual(['02 1000 1', '03 1000 1']);
  });

  it('imports all or nothing, adds a later revocation, and never lowers the CRL number', async (store) => {
    const importing = (certificates, crlNumber, more) =>
      store.importCertificates({ ...batch(certificates), crlNumber, ...more });
    const revocation = { time: 5, reason: 6 };
    expect(await importing([certificate('01'), certificate('02', { revocation })], 9n)).toEqual({
      outcome: 'done',
      imported: 2,
      revoked: 1,
      unchanged: 0,
    });
    expect(await importing([certificate('01', { revocation }), certificate('02')], 3n)).toMatchObject({
      imported: 0,
      revoked: 1,
      unchanged: 1,
    });
    expect(await importing([certificate('03'), certificate('01')], 0n, { issuer: '2' })).toEqual({
      outcome: 'serialTaken',
      index: 1,
    });
    expect(await store.statuses('1', ['01', '02'])).toEqual([revocation, revocation]);
    expect([await store.certificate('03'), (await store.crlState('1')).number]).toEqual([undefined, 9n]);
  });

  it('pages through any search as a plain filter would', async (store) => {
    const pick = (...values) => fc.constantFrom(...values);
    const time = fc.integer({ min: 997, max: 1003 });
    const values = fc.subarray(['a', 'B', 'c']);
    const shape = fc.record({
      family: pick('x', 'y'),
      template: pick('S', 'T'),
      notAfter: time,
      values,
      revoked: fc.boolean(),
    });
    const rows = fc
      .sample(shape, { seed: 1, numRuns: 150 })
      .map((row, n) => ({ ...row, serial: `${1000 + n}` }));
    const names = (row) =>
      row.values.flatMap((value) => [
        ['dns', value],
        ['role', value],
      ]);
    await store.recordBatch(batch(rows.map((row) => certificate(row.serial, { ...row, names: names(row) }))));
    await Promise.all(rows.filter(({ revoked }) => revoked).map(({ serial }) => revoke(store, { serial })));

    const queries = fc.record(
      {
        limit: fc.integer({ min: 1, max: 40 }),
        family: pick('x', 'z'),
        template: pick('S', 'T'),
        status: pick('valid', 'revoked', 'expired'),
        expiresBefore: time,
        expiresAfter: time,
        names: fc.subarray(['A', 'b', 'd']),
      },
      { requiredKeys: ['limit'] },
    );
    const meets = (query, row) =>
      ['family', 'template'].every((key) => (query[key] ?? row[key]) === row[key]) &&
      [undefined, row.revoked ? 'revoked' : row.notAfter < act.now ? 'expired' : 'valid'].includes(
        query.status,
      ) &&
      !(row.notAfter >= query.expiresBefore || row.notAfter <= query.expiresAfter) &&
      (query.names?.some((name) => row.values.some((value) => value.toLowerCase() === name.toLowerCase())) ??
        true);
    await fc.assert(
      fc.asyncProperty(queries, async (query) => {
        const found = [];
        for (let page; page?.length !== 0; found.push(...page)) {
          const last = found.at(-1);
          page = await all(store, { ...query, after: last && [last.notAfter, last.id] });
        }
        const expected = rows
          .filter((row) => meets(query, row))
          .sort((a, b) => b.notAfter - a.notAfter || b.serial - a.serial);
        expect(serialsOf(found)).toEqual(serialsOf(expected));
      }),
      { seed: 2, numRuns: 300 },
    );
  });

  it('counts by status, and the valid ones by expiry', async (store, other) => {
    const query = { now: 1000, edges: [0, 1001, 1500, 2000] };
    expect(await other.statistics(query)).toEqual({ valid: 0, revoked: 0, expired: 0, expiring: [0, 0, 0] });
    const ends = [998, 999, 1000, 1001, 1200, 1499, 2000];
    await store.recordBatch(
      batch(ends.map((notAfter, n) => certificate(`0${n}`, { notAfter, template: `T${n % 2}` }))),
    );
    for (const serial of ['00', '04']) await revoke(store, { serial });
    expect(await other.statistics(query)).toEqual({ valid: 4, revoked: 2, expired: 1, expiring: [1, 2, 0] });
    expect(await other.statistics({ ...query, without: 'vpn' })).toMatchObject({ valid: 4 });
    expect(await other.statistics({ ...query, without: 'ssl' })).toMatchObject({ valid: 0, revoked: 0 });
    expect((await other.statistics({ now: 1000, edges: [] })).expiring).toEqual([]);
  });

  it('gives a credential to one grant in force at a time, and audits no secret', async (store, other) => {
    expect([
      await store.addGrant(grant('b', { expiresAt: 1500 }), token('hash'), act),
      await other.addGrant(grant('b'), token('other hash'), act),
      await other.addGrant(grant('a'), token('hash'), { ...act, now: 1499 }),
      await other.addGrant(grant('a'), token('hash'), { ...act, now: 1500 }),
      await store.revokeGrant('a', { ...act, now: 1600 }),
      await store.revokeGrant('a', act),
      await store.revokeGrant('c', act),
    ]).toEqual([true, false, false, true, true, false, false]);
    const revoked = { ...grant('a'), createdAt: 1500, revokedAt: 1600 };
    expect(await other.grants()).toEqual([{ ...grant('b'), createdAt: 1000, expiresAt: 1500 }, revoked]);
    expect(await other.grantOf(token('hash'), 1000)).toEqual(revoked);
    for (const unknown of [token('other hash'), session('hash'), holding('hash')])
      expect(await other.grantOf(unknown, 1000)).toBeUndefined();
    const said = (id) => ({ ...grant(id), formKey: undefined });
    expect(
      (await other.audit({ limit: 9, after: 3 })).map((row) => [row.action, row.serial, row.details]),
    ).toEqual([
      ['grant', undefined, said('b')],
      ['grant', undefined, said('a')],
      ['revokeGrant', undefined, said('a')],
    ]);
  });

  it('passes a grant on by renewal alone, and ends it for good when any of its keys is compromised', async (store, other) => {
    await store.recordBatch(batch([certificate('01'), certificate('09')]));
    await store.addGrant(grant('a'), holding('01'), act);
    for (const [serial, renews] of [
      ['02', '01'],
      ['03', '02'],
      ['04', '09'],
    ])
      await other.recordBatch(batch([certificate(serial)], { renews }));
    await revoke(store, { serial: '02' }, { reason: 4 });
    expect(await store.grantOf(holding('01'), 1000)).toMatchObject({
      id: 'a',
      serial: '03',
      revokedAt: undefined,
    });
    expect(await store.grantOf(holding('04'), 1000)).toBeUndefined();
    await revoke(store, { serial: '01' }, { now: 1200 });
    expect(await other.grantOf(holding('03'), 1000)).toMatchObject({ id: 'a', revokedAt: 1200 });
    expect(await store.addGrant(grant('b'), holding('01'), act)).toBe(true);
    expect((await store.grants()).map(({ revokedAt }) => revokedAt)).toEqual([1200, 1200]);
  });

  it('lists a compromise on the next CRL with the first date, even when the entry had been dropped', async (store, other) => {
    await store.recordBatch(batch([certificate('01'), certificate('02', { notAfter: 9000 })]));
    for (const serial of ['01', '02']) await revoke(store, { serial }, { reason: 4 });
    await store.publishCrl(publishing(await store.crlState('1'), { dropExpiredBefore: 3000 }));
    for (const serial of ['01', '02']) await revoke(other, { serial }, { now: 3000 });
    const { revision, published, entries } = await store.crlContents('1');
    expect(published.revision).toBeLessThan(revision);
    expect(entries.split('\n').sort()).toEqual(['01 1000 1', '02 1000 1']);
    expect((await revoke(store, { serial: '02' }, { reason: 4 })).certificates).toEqual([]);
  });

  it('keeps a session until it expires, ends or is crowded out', async (store, other) => {
    const ids = (keys, now) =>
      Promise.all(keys.map(async (key) => (await other.grantOf(session(key), now))?.id));
    for (const id of ['a', 'b']) await store.addGrant(grant(id), token(id), act);
    await store.addSession('b', 'short', 1100, 1000);
    await store.addSession('b', 'long', 2000, 1000);
    expect([await ids(['short'], 1099), await ids(['short'], 1100)]).toEqual([['b'], [undefined]]);
    for (let n = 0; n <= 100; n++) await store.addSession('a', `s${n}`, 2000, 1100);
    for (const key of ['s2', 'a', 'unknown']) await store.endSession(key);
    expect(await ids(['s0', 's1', 's2', 's100', 'short', 'long'], 1000)).toEqual([
      undefined,
      'a',
      undefined,
      'a',
      undefined,
      'b',
    ]);
    expect(await other.grantOf(token('a'), 1000)).toMatchObject({ id: 'a' });
  });

  it('keeps any text, and finds a name by all of it', async (store, other) => {
    const long = Array.from({ length: 3000 }, (_, n) => String.fromCodePoint(0x4e00 + ((n * n) % 9973))).join(
      '',
    );
    const texts = [
      'a',
      'a\0',
      'a\0b',
      'a\x010',
      'a\x01',
      'a\x011',
      'NULL',
      '{"a",\\}',
      '%',
      ' a',
      'é',
      'e\u0301',
      'İ',
      '😀',
      '\uffff',
      long,
      `${long}!`,
    ];
    for (const [n, text] of texts.entries()) {
      const given = certificate(`${10 + n}`, {
        names: [['cn', text]],
        fields: { text },
        subject: text,
        der: undefined,
      });
      await store.recordBatch(batch([given], { actor: text }));
      await store.addGrant(grant(`${n}`, { name: text, names: [text] }), token(`${n}`), act);
    }
    for (const [n, text] of texts.entries()) {
      const serial = `${10 + n}`;
      expect(await all(other, { names: [text] })).toMatchObject([
        { serial, subject: text, fields: { text }, names: [['cn', text]] },
      ]);
      expect(await other.audit({ limit: 9, serial })).toMatchObject([{ actor: text }]);
      expect(await other.grantOf(token(`${n}`), 0)).toMatchObject({ name: text, names: [text] });
      expect(serialsOf((await revoke(other, { family: 'ssl', names: [['cn', text]] })).certificates)).toEqual(
        [serial],
      );
      expect(await all(store, { names: [text], status: 'valid' })).toEqual([]);
    }
    expect([await all(store, { family: 'ssl\0' }), await store.statuses('1\0', ['10\0'])]).toEqual([
      [],
      ['unknown'],
    ]);
  });

  it('revokes by a name that has half of a surrogate pair', async (store) => {
    const names = [['cn', 'a\ud800']];
    await store.recordBatch(
      batch([certificate('01', { names }), certificate('02', { names: [['cn', 'a\ufffd']] })]),
    );
    expect((await revoke(store, { family: 'ssl', names })).certificates).toMatchObject([
      { serial: '01', names },
    ]);
  });

  it('takes thousands at a time', async (store) => {
    const many = (first, more) =>
      Array.from({ length: 2100 }, (_, n) => certificate(`${first + n}`, { collisionKey: `k${n}`, ...more }));
    await store.recordBatch(batch(many(10_000)));
    expect((await store.recordBatch(batch(many(20_000)))).superseded.flat()).toEqual(serialsOf(many(10_000)));
    const { certificates } = await revoke(
      store,
      { family: 'ssl', names: [['dns', 'a.test']] },
      { reason: 5 },
    );
    expect(serialsOf(certificates)).toEqual(serialsOf(many(20_000)));
    const imported = many(30_000, { collisionKey: undefined });
    const importing = (list) => store.importCertificates({ ...batch(list), issuer: '2', crlNumber: 0n });
    expect(await importing([...imported, certificate('10000')])).toEqual({
      outcome: 'serialTaken',
      index: 2100,
    });
    expect(await importing(imported)).toMatchObject({ imported: 2100 });
    await store.revokeIssuer('2', 'root', 2, act);
    expect((await store.crlContents('2')).entries.split('\n')).toHaveLength(2100);
    expect(await store.statistics({ now: 1000, edges: [] })).toMatchObject({ valid: 0, revoked: 6300 });
  });

  it('lets a reader who follows the audit log miss nothing that is written meanwhile', async (...stores) => {
    let writing = true;
    const writes = Promise.all(
      Array.from({ length: 40 }, (_, n) => stores[n % 2].recordBatch(batch([certificate(`${10 + n}`)]))),
    ).finally(() => {
      writing = false;
    });
    const seen = [];
    for (let last = false; !last; await new Promise(setImmediate)) {
      last = !writing;
      seen.push(...(await stores[0].audit({ limit: 100, after: seen.at(-1)?.id })));
    }
    await writes;
    expect(seen.map(({ id }) => id)).toEqual(Array.from({ length: 43 }, (_, n) => n + 1));
  });

  it('completes an imported record, and revokes what comes on record under a revoked issuer', async (store) => {
    const bare = {
      family: undefined,
      template: undefined,
      der: undefined,
      subject: 'CN=a',
      names: [['cn', 'a']],
    };
    const importing = (list) => store.importCertificates({ ...batch(list), crlNumber: 0n });
    await importing([certificate('01', bare)]);
    await store.revokeIssuer('1', 'root', 2, act);
    const late = [
      certificate('01', { template: undefined }),
      certificate('02', bare),
      certificate('03', { ...bare, notAfter: 999 }),
    ];
    expect(await importing(late)).toMatchObject({ imported: 2, revoked: 1, unchanged: 1 });
    expect(await all(store, { names: ['a.test'], family: 'ssl', status: 'revoked' })).toMatchObject([
      {
        serial: '01',
        subject: undefined,
        names: [
          ['cn', 'a'],
          ['dns', 'a.test'],
        ],
      },
    ]);
    expect(serialsOf(await all(store, { names: ['a'] }))).toEqual(['02', '01', '03']);
    expect(await store.statuses('1', ['02', '03'])).toEqual([{ time: 1000, reason: 0 }, 'good']);
    await store.importCertificates({ ...batch([certificate('CA1')]), issuer: 'root', crlNumber: 0n });
    expect(await store.statuses('root', ['CA1'])).toEqual([{ time: 1000, reason: 2 }]);
  });

  it('puts back the entries that a clock which ran ahead has dropped', async (store) => {
    await store.recordBatch(batch([certificate('01')]));
    await revoke(store, { serial: '01' });
    const publish = async (thisUpdate) =>
      store.publishCrl(publishing(await store.crlState('1'), { thisUpdate, dropExpiredBefore: thisUpdate }));
    expect([await publish(9000), (await store.crlContents('1')).entries]).toEqual([true, '']);
    expect([await publish(1000), await publish(1000)]).toEqual([false, true]);
    expect((await store.crlContents('1')).entries).toBe('01 1000 1');
  });

  it('finishes a write in flight when it is closed', async (store, other) => {
    await Promise.all([store.recordBatch(batch([certificate('01')])), store.close()]);
    expect(await other.statuses('1', ['01'])).toEqual(['good']);
    await expect(store.statuses('1', ['01'])).rejects.toMatchObject({ code: 'INVALID_STATE' });
  });
}
