import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const { exports } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

/** Each entry point's name, to its source. */
const SOURCES = Object.entries(exports)
  .filter(([, entry]) => entry.default)
  .map(([path, entry]) => ({
    find: new RegExp(`^certpath${path.slice(1)}$`),
    replacement: join(import.meta.dirname, entry.default.replace(/dist(.*)js$/, 'src$1ts')),
  }));

/** These test what ships. So does any program that a test starts, since Node finds `certpath` in dist/. */
const OF_THE_PACKAGE = ['test/{cli,docs,mutation,package,prebuilds}/**/*.test.js'];

export default defineConfig({
  test: {
    projects: [
      {
        extends: true,
        test: { name: 'source', include: ['test/**/*.test.js'], exclude: OF_THE_PACKAGE, alias: SOURCES },
      },
      { extends: true, test: { name: 'package', include: OF_THE_PACKAGE } },
    ],
    // Node loads dist/ itself, with no transform.
    server: { deps: { external: [/\/dist\//] } },
    globalSetup: ['scripts/sqlite-driver.js'],
    setupFiles: ['test/clean-up.js'],
    // With it, each process that a test starts would parse all public roots, which triples its start-up.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // Many tests wait for a timer, a disk or another process.
    maxWorkers: '150%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
