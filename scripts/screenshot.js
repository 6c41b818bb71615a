// Usage: node scripts/screenshot.js, after a build. Remakes docs/overview.png from a CA with made-up records.
import { join } from 'node:path';
import { CertificateAuthority } from 'certpath/ca';
import { serve } from 'certpath/ca/service';
import { launch } from '../test/ca/service/pages/chromium.js';
import { days, scratchFolder } from '../test/pki/index.js';
import { projectRoot } from './run.js';

const EXPIRIES_BY_WEEK = [3, 7, 2, 11, 18, 9, 14, 36, 17, 6, 12, 24, 19];

const repeated = (count, record) => Array.from({ length: count }, () => record);
const records = [
  ...EXPIRIES_BY_WEEK.flatMap((count, week) => repeated(count, { notAfter: days(7 * week + 3) })),
  ...repeated(463, { notAfter: days(200) }),
  ...repeated(27, { notAfter: days(200), revokedAt: days(-9) }),
  ...repeated(212, { notAfter: days(-30) }),
].map((record, index) => ({
  ...record,
  serialNumber: (index + 1).toString(16),
  names: [['dns', `host-${index}.example.com`]],
}));

const dir = join(scratchFolder(), 'ca');
const passphrase = 'only for the picture';
await CertificateAuthority.init(dir, { passphrase, name: 'Example', publicUrl: 'http://ca.example.com' });
const ca = await CertificateAuthority.open(dir, { passphrase });
await ca.importRecords(records);
await ca.crl();
const { token } = await ca.createToken({ role: 'admin', name: 'operations' });
const service = await serve(ca, { port: 0, publicPort: 0, log() {} });
const browser = await launch();
try {
  const page = await browser.newPage({ ignoreHTTPSErrors: true, viewport: { width: 1100, height: 600 } });
  await page.goto(service.url);
  await page.getByLabel('Token').fill(token);
  await page.getByRole('button').click();
  await page.waitForURL('**/ca/');
  await page.mouse.move(0, 0);
  await page.screenshot({ path: join(projectRoot, 'docs/overview.png'), fullPage: true });
} finally {
  await browser.close();
  await service.close();
  await ca.close();
}
