/** A file of this package. This module is two folders down, in src/base/ as in dist/chunks/. */
export const packageFile = (path: string): URL => new URL(`../../${path}`, import.meta.url);
