// The files of a CA, relative to its folder. Folders exist with these names, so they cannot change.
import { join } from 'node:path';

export const CONFIGURATION_FILE = 'ca.json';
export const DATABASE_FILE = 'ca.db';
/** It is there when the records are in PostgreSQL. */
export const MOVED_FILE = 'moved.txt';
export const ROOT_FILE = 'root.pem';
export const KEYS_FOLDER = 'keys';
export const ROOT_ID = 'root';

/** The serial number keeps apart the keys of two rotations that race for one id. */
export const keyFileOf = ({ id, serial }: { id: string; serial: string }): string =>
  join(KEYS_FOLDER, id === ROOT_ID ? 'root.key' : `issuer-${id}-${serial.slice(-8).toLowerCase()}.key`);
