// The CA's records. Times are seconds since 1970, and serial numbers are uppercase hexadecimal. All
// arguments and results are plain data.
import { auditArea } from './audit.js';
import { certificateArea } from './certificates.js';
import { crlArea } from './crls.js';
import type { Database, Table } from './database.js';
import { grantArea } from './grants.js';
import { importArea } from './import.js';
import { issuanceArea } from './issuance.js';
import { issuerArea } from './issuers.js';
import { revocationArea } from './revocation.js';

/** Each comes after those whose tables it refers to. */
const AREAS = [
  issuerArea,
  crlArea,
  certificateArea,
  issuanceArea,
  revocationArea,
  importArea,
  auditArea,
  grantArea,
];

/**
 * - `reads` are short, and see every write that had resolved, in any process, when they were called.
 * - `scans` do so too, but may take a while. Each sees one moment, and holds up no read.
 * - `writes` are each one transaction with its audit rows, under one lock, and durable when they resolve.
 */
const KINDS = ['reads', 'scans', 'writes'] as const;
type Kind = (typeof KINDS)[number];

export interface Operation {
  readonly kind: Kind;
  readonly name: string;
  readonly run: (db: Database, ...args: unknown[]) => Promise<unknown>;
}

type Area = { tables?: readonly Table[] } & { [Key in Kind]?: object };
type Intersection<Union> = (Union extends object ? (all: Union) => void : never) extends (
  all: infer All,
) => void
  ? All
  : never;
type OperationsOf<Each> = Each extends Area ? Each[keyof Each & Kind] : never;
type Operations = Intersection<OperationsOf<(typeof AREAS)[number]>>;

export type Store = {
  [Name in keyof Operations]: Operations[Name] extends (db: Database, ...args: infer Args) => infer Result
    ? (...args: Args) => Result
    : never;
} & {
  /** Writes a consistent copy to a new file, while others go on writing. */
  backup(file: string): Promise<void>;
  /** Waits for the writes in flight. */
  close(): Promise<void>;
};

export const TABLES: readonly Table[] = AREAS.flatMap((area: Area) => area.tables ?? []);

export const OPERATIONS: readonly Operation[] = AREAS.flatMap((area: Area) =>
  KINDS.flatMap((kind) => Object.entries(area[kind] ?? {}).map(([name, run]) => ({ kind, name, run }))),
);

/** `perform` decides on which connection and in which transaction an operation runs. */
export function bindOperations(
  perform: (operation: Operation, args: unknown[]) => Promise<unknown>,
): Omit<Store, 'backup' | 'close'> {
  const entries = OPERATIONS.map((one) => [one.name, (...args: unknown[]) => perform(one, args)]);
  return Object.fromEntries(entries);
}
