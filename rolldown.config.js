// Bundles src/ into dist/. Node takes longer to find and link a module than to run it, so what loads
// together goes into one chunk.
import { readFileSync } from 'node:fs';
import { defineConfig } from 'rolldown';

const { exports, bin } = JSON.parse(readFileSync(new URL('package.json', import.meta.url), 'utf8'));

const PUBLIC = [...Object.values(exports).flatMap((entry) => entry.default ?? []), bin.certpath].map((file) =>
  file.slice('./dist/'.length, -'.js'.length),
);
/** The package loads these by their paths. */
const LOADED_LATER = ['input/read-worker', 'ca/store/sqlite/worker', 'explain/account'];
/** For the benchmarks, the scripts and the tests' own programs, which plain Node runs. Users cannot import them. */
const INTERNAL = [
  'base/limits',
  'ca/folder/layout',
  'ca/folder/move',
  'ca/issuance/pkcs12',
  'ca/values/serial-number',
  'ca/service/app',
  'ca/service/public/handler',
  'ca/signing/software-key',
  'ca/store/postgres/schema',
  'ca/store/sqlite/open',
  'ca/store/store',
  'ca/templates/index',
  'cli/dispatch',
  'input/read',
  'native/addon',
  'native/mailbox',
];

/** A chunk of these modules and all that they import, less what an earlier chunk has. */
const chunk = (name, ...modules) => ({
  name,
  test: (id) => modules.some((module) => id.replaceAll('\\', '/').endsWith(`/src/${module}.ts`)),
});

export default defineConfig({
  cwd: import.meta.dirname,
  input: Object.fromEntries(
    [...PUBLIC, ...LOADED_LATER, ...INTERNAL].map((name) => [name, `src/${name}.ts`]),
  ),
  external: /^[@\w](?!:)(?!rc\/)/,
  platform: 'node',
  preserveEntrySignatures: 'strict',
  output: {
    dir: 'dist',
    cleanDir: true,
    // src/base/package.ts counts on this depth.
    chunkFileNames: 'chunks/[name].js',
    sourcemap: true,
    comments: false,
    // One character outside ASCII would make V8 hold and scan a whole file as UTF-16.
    charset: 'ascii',
    codeSplitting: {
      groups: [
        // These must load where the addon cannot: the client, the command's messages, and SQLite's worker.
        chunk(
          'base',
          'base/errors',
          'base/options',
          'base/package',
          'explain/words',
          'x509/revocation-reasons',
        ),
        chunk('verifier', 'index'),
        chunk('wording', 'explain/account'),
        chunk('sqlite', 'ca/store/store', 'ca/store/sqlite/connection', 'ca/store/sqlite/schema'),
        chunk('authority', 'ca/index'),
      ],
    },
  },
});
