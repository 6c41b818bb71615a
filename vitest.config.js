import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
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

const WORDING = {
  find: './load-account.js',
  replacement: join(import.meta.dirname, 'test/explain/load-account.js'),
};

/** These test what ships. So does any program that a test starts, since Node finds `certpath` in dist/. */
const OF_THE_PACKAGE = ['cli', 'docs', 'mutation', 'package', 'prebuilds', 'runtimes'];

/** `npm run test:quick`: from every folder, what shows most in least time. */
const QUICK = [
  'base/*',
  'input/{ber,forms,target-order}',
  'x509/{crl,constants}',
  'verify/{verifier,parameters,store-context,trust-store}',
  'verify/shortcuts/{known-issuers,proven-links}',
  'native/{error-queue,linkage}',
  'mutation/wrong-types',
  'scenarios/coverage',
  'explain/explain',
  'revocation/{checker,deltas}',
  'middleware/{rules,sessions}',
  'ca/{revocation,ocsp}',
  'ca/templates/requests',
  'ca/store/{sqlite,postgres-tls}',
  'ca/formats/formats',
  'ca/import/index-file',
  'ca/durability/folders',
  'ca/replicas/load',
  'ca/service/revoke',
  'ca/service/pages/explain',
  'openvpn/rotation',
  'cli/inspect',
  'cli/ca/grants',
  'docs/{errors,links,layers}',
  'package/bundles',
  'prebuilds/refresh',
  'runtimes/runtimes',
].map((name) => `test/${name}.test.js`);

const isOfThePackage = (pattern) => OF_THE_PACKAGE.some((folder) => pattern.startsWith(`test/${folder}/`));

function projectsOf(patterns) {
  const own = OF_THE_PACKAGE.map((folder) => `test/${folder}/**/*.test.js`);
  const source = {
    name: 'source',
    include: patterns ?? ['test/**/*.test.js'],
    exclude: own,
    alias: [...SOURCES, WORDING],
  };
  const shipped = { name: 'package', include: patterns?.filter(isOfThePackage) ?? own };
  return [source, shipped].map((test) => ({ extends: true, test }));
}

export default defineConfig(({ mode }) => ({
  test: {
    projects: projectsOf(mode === 'quick' ? QUICK : undefined),
    // Node loads dist/ itself, with no transform.
    server: { deps: { external: [/\/dist\//] } },
    globalSetup: ['scripts/sqlite-driver.js', 'test/shared-folder.js'],
    setupFiles: ['test/clean-up.js'],
    // With it, each process that a test starts would parse all public roots, which triples its start-up.
    env: { NODE_EXTRA_CA_CERTS: '' },
    // Many tests wait for a timer, a disk or another process.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
}));
