// Usage: npm run prebuild:test [-- [--old-glibc] TARGET...]. Builds each target, and runs
// test/prebuilds/portable/ on it. With no name, it takes those that this machine can build and run.
// --old-glibc adds a run of each glibc target on Debian 11's libraries.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { parseArgs } from 'node:util';
import { makeCases } from '../../test/prebuilds/cases.js';
import { projectRoot, run } from '../run.js';
import { command } from './command.js';
import { make } from './make.js';
import { installPackages } from './packages.js';
import { oldGlibcRunner } from './runners.js';
import { binaryOf, targets, targetsNamed } from './targets.js';

const PATIENCE = 15 * 60_000;

/**
 * @param {import('./targets.js').Target} target
 * @param {import('./targets.js').Runner} runner
 * @param {string} cases the file's path from the project's root, a form that also suits Wine
 */
function passes(target, { label, command: [program, ...args], env }, cases) {
  const report = join(projectRoot, `${cases}.passed`);
  rmSync(report, { force: true });
  console.log(`${target.name}: ${label}...`);
  const start = Date.now();
  const { status, signal, error } = spawnSync(
    program,
    [...args, 'test/prebuilds/portable/main.js', cases, binaryOf(target)],
    {
      cwd: projectRoot,
      env: { ...process.env, PREBUILDS_ONLY: '1', CERTPATH_LIBCRYPTO: '', ...env },
      stdio: 'inherit',
      timeout: PATIENCE,
    },
  );
  const passed = status === 0 && existsSync(report);
  const seconds = Math.round((Date.now() - start) / 1000);
  if (passed) console.log(`  passed in ${seconds} s: ${readFileSync(report, 'utf8')}`);
  else console.log(`  FAILED: ${error?.message ?? signal ?? `it ended early, with status ${status}`}`);
  return passed;
}

/** @param {import('./targets.js').Target} target */
function passesInspection(target) {
  const faults = target.inspect(join(projectRoot, binaryOf(target)));
  console.log(`${target.name}: not run. ${faults.join('. ') || 'Each Node exports all that it needs.'}`);
  return faults.length === 0;
}

await command(async (args) => {
  const { values, positionals } = parseArgs({
    args,
    options: { 'old-glibc': { type: 'boolean' } },
    allowPositionals: true,
  });
  const isReady = (target) => [...target.missingToBuild(), ...target.missingToRun()].length === 0;
  const chosen = positionals.length > 0 ? targetsNamed(positionals) : targets.filter(isReady);
  if (chosen.length === 0)
    throw new Error('This machine can build no target. On Debian, run "npm run toolchains".');
  for (const target of chosen) {
    const missing = target.missingToRun();
    if (missing.length > 0) throw new Error(`Running ${target.name} needs ${missing.join(', ')}.`);
  }
  installPackages();
  for (const target of chosen) await make(projectRoot, target);
  run('npm', ['run', 'prepare'], { quiet: true });

  mkdirSync(join(projectRoot, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(projectRoot, '.cache/cases-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, 'cases.json'), makeCases());
  const results = chosen.flatMap((target) => {
    const older = values['old-glibc'] && target.libc === 'glibc' ? [oldGlibcRunner(target.arch)] : [];
    const cases = `.cache/${basename(folder)}/cases.json`;
    if (target.inspect) return passesInspection(target);
    return [...target.runners(), ...older].map((runner) => passes(target, runner, cases));
  });
  const failed = results.filter((passed) => !passed).length;
  console.log(`${results.length - failed} passed, ${failed} failed`);
  if (failed > 0) process.exitCode = 1;
});
