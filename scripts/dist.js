// Writes dist/: the bundles with their source maps, and the declarations.
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'rolldown';
import config from '../rolldown.config.js';
import { projectRoot, run } from './run.js';

await build(config);
chmodSync(join(projectRoot, 'dist/cli/main.js'), 0o755);
run(process.execPath, ['node_modules/typescript/bin/tsc', '--emitDeclarationOnly']);
