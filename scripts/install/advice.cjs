// The words for an addon that is missing or will not load. The install script runs before dist/ exists
// in a checkout, and dist/ needs them at import, so they stand here for both.
const { readFileSync } = require('node:fs');

const COMMANDS = {
  debian: 'apt-get install python3 make g++',
  alpine: 'apk add python3 make g++',
  fedora: 'dnf install python3 make gcc-c++',
  suse: 'zypper install python3 make gcc-c++',
  arch: 'pacman -S python make gcc',
  darwin: 'xcode-select --install',
};

function readOsRelease() {
  try {
    return readFileSync('/etc/os-release', 'utf8');
  } catch {
    return '';
  }
}

/** A sentence with no full stop, since the next step differs. */
exports.whatToInstall = (platform = process.platform, osRelease = readOsRelease()) => {
  if (platform === 'win32') {
    return 'Install Python 3 and the Visual Studio Build Tools with "Desktop development with C++"';
  }
  const families = [...osRelease.matchAll(/^ID(?:_LIKE)?=(.*)$/gm)].flatMap(([, ids]) => ids.split(/["' ]/));
  const known = [platform, ...families].find((name) => Object.hasOwn(COMMANDS, name));
  return `Install Python 3, make and a C++17 compiler${known ? ` (${COMMANDS[known]})` : ''}`;
};

/**
 * @param {string | undefined} file the binary that was chosen, if there is one
 * @param {string} reason what loading it said
 */
exports.whatIsWrong = (file, reason) => {
  if (!file)
    return `certpath has no prebuilt binary for ${process.platform}-${process.arch}, so it must be compiled.`;
  const cause = reason.replace(`${file}: `, '').trim().replace(/\.$/, '');
  return `certpath cannot load ${file}: ${cause}. It must be compiled for this machine.`;
};
