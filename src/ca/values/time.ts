// The authority counts in seconds since 1970.

export const DAY = 86_400;

/** Certificates and CRLs start this much early, or a peer whose clock is behind would refuse a new one. */
export const BACKDATE = 60;

export { nowInSeconds } from '../../base/clock.js';

export const toSeconds = (date: Date): number => Math.floor(date.getTime() / 1000);

export const toDate = (seconds: number | undefined): Date | undefined =>
  seconds === undefined ? undefined : new Date(seconds * 1000);

export const timeText = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace('.000', '');

const UNITS: Readonly<Record<string, number>> = { m: 60, h: 3600, d: DAY };

/** A lifetime in a template or in ca.json, such as `90d`. */
export const LIFETIME = /^[1-9]\d{0,4}[mhd]$/;

/** Takes text that matches `LIFETIME`. */
export const lifetimeInSeconds = (text: string): number =>
  Number.parseInt(text, 10) * (UNITS[text.slice(-1)] ?? 0);
