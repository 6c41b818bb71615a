import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hostName } from '../../scripts/prebuild/host.js';
import { projectRoot, run as runCommand } from '../../scripts/run.js';
import { root } from '../../test/pki/index.js';
import { compare, ROUNDS } from '../measure.js';
import { milliseconds, row } from '../report.js';

// Each ends by printing its processor time, which a busy machine disturbs less than it does the clock.
const REPORT = `process.on('exit', () => {
  const { user, system } = process.cpuUsage();
  process.getBuiltinModule('node:fs').writeSync(1, String((user + system) / 1000));
});`;

const PROGRAMS = {
  'bare.mjs': '',
  'import.mjs': "import 'certpath';",
  'verify.mjs': `import { Verifier } from 'certpath';
    const pem = ${JSON.stringify(root().pem)};
    if (!new Verifier({ trust: pem, purpose: 'any' }).verifySync(pem).ok) throw new Error('rejected');`,
  'bare.cjs': '',
  'require.cjs': "require('certpath');",
};

/** A project with the package as users have it: in node_modules, with a prebuilt binary and no build/. */
function installIn(folder) {
  runCommand('npm', ['run', 'prebuild', '--', hostName], { quiet: true });
  const modules = join(folder, 'node_modules');
  mkdirSync(modules);
  for (const name of ['package.json', 'dist', 'prebuilds']) {
    cpSync(join(projectRoot, name), join(modules, 'certpath', name), { recursive: true });
  }
  for (const name of ['node-gyp-build', 'lru-cache']) {
    cpSync(join(projectRoot, 'node_modules', name), join(modules, name), { recursive: true });
  }
  for (const [name, source] of Object.entries(PROGRAMS))
    writeFileSync(join(folder, name), `${source}\n${REPORT}`);
}

export async function run() {
  const folder = mkdtempSync(join(tmpdir(), 'certpath-start-up-'));
  // Either would slow bare Node, and flatter the ratio.
  const { NODE_EXTRA_CA_CERTS, NODE_OPTIONS, ...env } = process.env;
  const start = (name) => () => Number(execFileSync(process.execPath, [name], { cwd: folder, env }));
  try {
    installIn(folder);
    const contenders = Object.fromEntries(Object.keys(PROGRAMS).map((name) => [name, start(name)]));
    const { value, ratio } = await compare(contenders, ROUNDS * 5);
    const added = (work, name, bare, goal) => {
      const detail = `${milliseconds(value(name))} against ${milliseconds(value(bare))} of processor time`;
      row(work, ratio(name, bare) - 1, "added to bare Node's", detail, goal);
    };
    added("import 'certpath'", 'import.mjs', 'bare.mjs', { atMost: 0.5 });
    added('... and a first verification', 'verify.mjs', 'bare.mjs');
    added("require('certpath'), with Node's ESM loader", 'require.cjs', 'bare.cjs');
  } finally {
    rmSync(folder, { recursive: true });
  }
}
