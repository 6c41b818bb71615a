// Usage: npm run check:install [-- [--tarball FILE] CHECK...]. Installs the package as users do, in
// empty folders outside the checkout. It needs the npm registry, and compiles the addon once.
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { run } from '../run.js';
import { installsFromGit } from './from-git.js';
import * as fromTarball from './from-tarball.js';
import { scratch } from './project.js';
import { holdsOnlyThePackage, resolvesEverywhere } from './shape.js';

const { values, positionals } = parseArgs({
  options: { tarball: { type: 'string' } },
  allowPositionals: true,
});

let packed = values.tarball && resolve(process.env.INIT_CWD ?? '.', values.tarball);

function tarball() {
  if (packed) return packed;
  run('npm', ['pack', '--pack-destination', scratch], { quiet: true });
  packed = join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith('.tgz')),
  );
  return packed;
}

const CHECKS = {
  contents: () => holdsOnlyThePackage(tarball()),
  prebuilt: () => fromTarball.needsNoCompiler(tarball()),
  'no-drivers': () => fromTarball.needsNoDrivers(tarball()),
  pnpm: () => fromTarball.runsUnderPnpm(tarball()),
  bundled: () => fromTarball.runsBundled(tarball()),
  'no-binary': () => fromTarball.saysWhatToInstall(tarball()),
  ca: () => fromTarball.runsTheAuthority(tarball()),
  types: () => resolvesEverywhere(tarball()),
  git: installsFromGit,
};

const unknown = positionals.find((name) => !Object.hasOwn(CHECKS, name));
if (unknown) {
  console.error(`There is no check "${unknown}". The checks are ${Object.keys(CHECKS).join(', ')}.`);
  process.exit(1);
}
for (const name of positionals.length > 0 ? positionals : Object.keys(CHECKS)) {
  const started = performance.now();
  try {
    await CHECKS[name]();
    console.log(`ok      ${name} (${Math.round((performance.now() - started) / 1000)} s)`);
  } catch (error) {
    console.log(`FAILED  ${name}\n${error.stack}`);
    process.exitCode = 1;
  }
}
