// Brings one target's binary up to date.
import { copyFileSync, cpSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { SOURCES, sourceHash, stateOf, writeStamp } from './stamp.js';
import { binaryOf } from './targets.js';

const SETTINGS = /^(GYP_DEFINES|(CC|CXX|LINK)_target|_?CL_?|_LINK_|npm_config_debug)$/;

/** No stamp covers these, so a binary for one processor or a debug build would pass as current. */
function refuseOwnSettings() {
  const { env } = process;
  const found = [
    ...['CC', 'CXX', 'LINK'].filter((name) => /\s-/.test(env[name] ?? '')),
    ...Object.keys(env).filter((name) => SETTINGS.test(name) && env[name]),
  ];
  if (found.length > 0)
    throw new Error(`${found.join(', ')} would change the binary. Unset it for a prebuild.`);
}

/**
 * @param {string} root
 * @param {import('./targets.js').Target} target
 */
export async function make(root, target) {
  if (stateOf(root, target) === 'current') return console.error(`${target.name}: up to date`);
  const missing = target.missingToBuild();
  if (missing.length > 0) {
    const advice = missing.includes('zig') ? ' On Debian, run "npm run toolchains".' : '';
    throw new Error(`Building ${target.name} needs ${missing.join(', ')}.${advice}`);
  }
  refuseOwnSettings();
  console.error(`${target.name}: compiling...`);
  const sources = sourceHash(root, target);
  // Not in the checkout itself: node-gyp-build would load a cross build that was left in build/Release.
  const stage = join(root, '.cache/prebuild', target.name);
  rmSync(stage, { recursive: true, force: true });
  for (const path of [...SOURCES, 'package.json', 'node_modules/node-addon-api']) {
    cpSync(join(root, path), join(stage, path), { recursive: true, dereference: true });
  }
  const built = await target.build(stage);
  if (readFileSync(built).includes(join(root, '.cache'))) {
    throw new Error(`${built} holds the path of the folder that it was built in.`);
  }
  const binary = join(root, binaryOf(target));
  mkdirSync(dirname(binary), { recursive: true });
  // Writing over a binary would crash a process that has it loaded.
  rmSync(binary, { force: true });
  copyFileSync(built, binary);
  writeStamp(root, target, sources);
  rmSync(stage, { recursive: true });
  console.error(`${target.name}: made ${binaryOf(target)}`);
}
