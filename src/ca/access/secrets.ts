import { createHash, randomBytes } from 'node:crypto';

/** The prefix lets a scanner find a token that has leaked. */
export const TOKEN_PREFIX = 'certpath_';

export const newSecret = (): string => randomBytes(32).toString('base64url');

/** With 256 random bits there is nothing to guess, so a slow hash would add nothing. */
export const hashOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');
