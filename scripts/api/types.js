// The declarations of all entry points, through API Extractor.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { projectRoot } from '../run.js';

export function typesReport() {
  const folder = join(projectRoot, '.cache/api');
  const entry = join(folder, 'all.d.ts');
  const manifest = join(projectRoot, 'package.json');
  // One namespace for each entry point, so that a type which several of them reach stands once.
  const namespaces = Object.entries(JSON.parse(readFileSync(manifest, 'utf8')).exports)
    .filter(([, target]) => target.types)
    .map(([path, target]) => {
      const name = `certpath${path.slice(1).replaceAll('/', '_')}`;
      return `import * as ${name} from '../../${target.default}';\nexport { ${name} };\n`;
    });
  mkdirSync(folder, { recursive: true });
  writeFileSync(entry, namespaces.join(''));

  const compilerOptions = { module: 'nodenext', types: ['node'], strict: true, skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: manifest,
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: projectRoot,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] } },
      apiReport: {
        enabled: true,
        reportFileName: 'all',
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  });
  const { succeeded } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback(message) {
      message.handled = message.logLevel !== 'error';
    },
  });
  if (!succeeded) throw new Error('API Extractor could not read the declarations.');
  const [, declarations] = /```ts\n(.*)```/s.exec(readFileSync(join(folder, 'all.api.md'), 'utf8'));
  // Its notes on what has a comment would make a change of the comments look like one of the API.
  return declarations.replace(/^ *\/\/ (@public|\(undocumented\)|\(No @package).*\n/gm, '').trim();
}
