// A real browser: the one that CERTPATH_CHROMIUM names, the one on the PATH, or Debian's, unpacked into .cache/.
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { writeFile } from '../../../pki/files.js';

/** The headless shell is the same engine with no window's parts, and starts a page much sooner. */
const NAMES = ['chromium-headless-shell', 'chromium', 'chromium-browser', 'google-chrome'];
const FLAGS = [
  ...['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-sync', '--no-proxy-server'],
  ...['--disable-background-networking', '--disable-component-update'],
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

async function unpacked() {
  try {
    const { fetchPackage } = await import('../../../debian.js');
    const [root, fonts] = ['chromium-headless-shell', 'fonts-liberation'].map(fetchPackage);
    const inside = (folder) =>
      existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
    const libraries = ['usr/lib', 'lib'].flatMap((folder) => inside(join(root, folder)));
    const env = {
      LD_LIBRARY_PATH: libraries.flatMap((folder) => [folder, join(folder, 'pulseaudio')]).join(delimiter),
      FONTCONFIG_FILE: writeFile(
        fonts,
        'fonts.conf',
        `<fontconfig><dir>${fonts}</dir><cachedir>${fonts}-cache</cachedir></fontconfig>`,
      ),
    };
    return { path: join(root, 'usr/lib/chromium/chromium-headless-shell'), env };
  } catch (cause) {
    const advice =
      'Install it, on Debian with: apt-get install chromium-headless-shell. Or set CERTPATH_CHROMIUM to its path.';
    throw new Error(`These tests need Chromium. ${advice}`, { cause });
  }
}

export async function launch() {
  const candidates = NAMES.flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  const installed = process.env.CERTPATH_CHROMIUM ?? candidates.find(existsSync);
  const { path, env } = installed ? { path: installed } : await unpacked();
  // Chromium has an allocator of its own, which a preloaded sanitizer breaks.
  const { LD_PRELOAD: _, ...inherited } = process.env;
  return chromium.launch({ executablePath: path, args: FLAGS, env: { ...inherited, ...env } });
}
