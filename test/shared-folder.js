// Vitest's global set-up: a folder for what is slow to make, which all test files of one run share.
import { removeScratchFolders, scratchFolder } from './pki/files.js';

export function setup(project) {
  project.provide('sharedFolder', scratchFolder());
  return removeScratchFolders;
}
