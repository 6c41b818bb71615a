// The one compiler for every prebuilt binary. It brings each platform's headers and links its own libc++.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodePrefix, projectRoot } from '../run.js';
import { absent } from './host.js';

export const ZIG_VERSION = '0.15.2';
/** Where `npm run toolchains` installs it. */
export const ZIG_PREFIX = join(projectRoot, '.cache/zig');

const own = join(ZIG_PREFIX, 'bin/zig');
export const zig = () => (existsSync(own) ? own : 'zig');

/** The first build for a target compiles libc++ into this cache. */
export const ZIG_ENV = {
  ZIG_GLOBAL_CACHE_DIR: join(projectRoot, '.cache/zig-cache'),
  ZIG_LOCAL_CACHE_DIR: join(projectRoot, '.cache/zig-cache'),
};

const headers = () => process.env.npm_config_nodedir || nodePrefix();

export const missingForZig = () => [...absent(zig()), ...(headers() ? [] : ["Node's headers"])];

/**
 * For the targets that node-gyp can build only on their own platform.
 * @param {string} stage a folder with a copy of the sources
 * @param {string} triple
 * @param {string[]} args
 */
export function compile(stage, triple, args) {
  const { defines } = JSON.parse(readFileSync(join(stage, 'native/sources.gypi'), 'utf8'));
  const flags = [
    ...['-target', triple, '-std=gnu++17', '-O2', '-s', '-fvisibility=hidden', '-Inative'],
    ...['-isystem', join(headers(), 'include/node'), '-isystem', 'node_modules/node-addon-api'],
    ...[...defines, 'BUILDING_NODE_EXTENSION'].map((define) => `-D${define}`),
  ];
  execFileSync(zig(), ['c++', ...flags, ...args], {
    cwd: stage,
    env: { ...process.env, ...ZIG_ENV },
    stdio: 'pipe',
  });
}

/** @param {string} arch as `process.arch` */
export const cpuOf = (arch) => ({ x64: 'x86_64', arm64: 'aarch64' })[arch];
