import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { HostFlag, Profile, Purpose, TrustId, VerifyErrorCode, VerifyFlag } from 'certpath';
import { describe, expect, test } from 'vitest';
import { addon } from '../../src/native/addon.ts';
import { hostFlags, verifyFlags } from '../../src/x509/flags.ts';
import { purposeNumber, trustNumber } from '../../src/x509/purposes.ts';
import { hasOpenSsl32 } from '../verify/verdicts.js';

// Node keeps the headers that its build generates in a folder for each platform.
const nodeHeaders = join(dirname(dirname(process.execPath)), 'include/node/openssl');
const FOLDERS = [join(nodeHeaders, 'archs/linux-x86_64/asm/include/openssl'), '/usr/include/openssl'].filter(
  existsSync,
);

/** Spelling aside: `SuiteB128` and `SUITEB_128` are one name. */
const plain = (name) => name.replaceAll('_', '').toUpperCase();
const table = (members, numberOf) =>
  Object.fromEntries(Object.entries(members).map(([name, value]) => [plain(name), numberOf(value)]));

test('there are headers to compare with', () => {
  expect(FOLDERS).not.toEqual([]);
});

describe.each(FOLDERS)('against %s', (folder) => {
  const text = ['x509_vfy.h', 'x509v3.h'].map((file) => readFileSync(join(folder, file), 'utf8')).join('');
  const defined = (prefix, rename = plain) =>
    Object.fromEntries(
      [...text.matchAll(new RegExp(`^# *define +${prefix}(\\w+)\\s+(0x[\\da-f]+|\\d+)\\b`, 'gim'))].map(
        ([, name, value]) => [rename(name), Number(value)],
      ),
    );

  test('VerifyErrorCode has every X509_V_ERR', () => {
    const known = Object.entries(defined('X509_V_ERR_', String)).filter(([, code]) => code <= 95);
    expect(known.length).toBeGreaterThanOrEqual(94);
    expect(Object.entries(VerifyErrorCode).slice(1, known.length + 1)).toEqual(
      known.sort((a, b) => a[1] - b[1]),
    );
  });

  test('VerifyFlag has every X509_V_FLAG', () => {
    // The first does nothing any more, and the option `time` stands for the second.
    const { CBISSUERCHECK, USECHECKTIME, ...flags } = defined('X509_V_FLAG_', (name) =>
      plain(name.replace('_LOS', '')),
    );
    flags.CRLCHECKALL |= flags.CRLCHECK;
    expect(table(VerifyFlag, (flag) => verifyFlags.toBits('flags', [flag]))).toEqual(flags);
  });

  test('HostFlag has every X509_CHECK_FLAG', () => {
    expect(table(HostFlag, (flag) => hostFlags.toBits('flags', [flag]))).toEqual(defined('X509_CHECK_FLAG_'));
  });

  test('TrustId has the number of each X509_TRUST', () => {
    expect(defined('X509_TRUST_')).toMatchObject(table(TrustId, trustNumber));
    expect(Object.keys(TrustId)).toHaveLength(8);
  });

  test('Purpose has the number of each X509_PURPOSE', () => {
    const { CodeSign, ...older } = Purpose;
    expect(defined('X509_PURPOSE_')).toMatchObject(table(older, purposeNumber));
    if (hasOpenSsl32) expect(purposeNumber(CodeSign)).toBe(defined('X509_PURPOSE_').CODESIGN ?? 10);
  });
});

test('Purpose and Profile name all that the loaded library has', () => {
  const available = (members) =>
    Object.values(members).filter((name) => hasOpenSsl32 || !name.startsWith('code'));
  expect(addon.purposes().map(([, name]) => name)).toEqual(available(Purpose));
  expect(addon.profiles().sort()).toEqual(available(Profile).sort());
});
